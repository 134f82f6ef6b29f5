"""Runs all the benchmarks of moving robots. Each is also a module that runs alone."""

from . import arrivals, orca, silence, ticks

for benchmark in ticks, silence, orca, arrivals:
    benchmark.main()
    print()
