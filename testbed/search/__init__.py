"""Seeded searches for false certificates, and in ``silence`` for contacts between robots.

A *family* draws one case from a random generator, runs the package on it, and yields each claim
that the package made, judged in exact arithmetic. To add a family, write such a function and
enter it in ``FAMILIES`` in ``run.py``.
"""
