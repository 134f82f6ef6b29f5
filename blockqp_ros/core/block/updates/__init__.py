"""The update rules, one to a file: how an agent computes its next block."""
