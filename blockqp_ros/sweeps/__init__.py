"""Runs a team for every combination of some settings, in processes of its own."""
