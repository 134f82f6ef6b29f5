"""Problems to solve, and answers to them that owe nothing to the package."""
