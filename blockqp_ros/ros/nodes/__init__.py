"""The nodes, each a thin shell around an object of ``core`` or ``robots``."""
