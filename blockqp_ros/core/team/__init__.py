"""The team as a whole: its review before a run, its monitor, and the result."""
