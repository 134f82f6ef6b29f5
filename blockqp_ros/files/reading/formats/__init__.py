"""The formats that matrices and vectors come in. None of their readers can run code."""
