"""Shared limits that hold at every instant. ``ledger`` has the argument."""
