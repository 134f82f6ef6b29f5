"""Scenarios and their maps."""
