"""Recorded links: what ``ping`` printed, or a table of loss and delay over time."""
