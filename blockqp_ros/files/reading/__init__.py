"""YAML, matrices and the checks of keys, which all kinds of file share."""
