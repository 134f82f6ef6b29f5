"""Team files, parts, robots' files and results."""
