"""What tests and benchmarks share. Neither imports from the other.

``cases`` has problems with independent answers, ``search`` has seeded searches for false claims,
and ``dds`` runs real node processes.
"""
