"""What tests and benchmarks share: cases, independent answers, and real node processes.

Nothing here lets DDS leave 127.0.0.1, or the network namespaces that ``hosts`` makes.
"""
