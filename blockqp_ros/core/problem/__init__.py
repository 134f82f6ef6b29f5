"""What is solved: the whole quadratic program, one agent's share of it, and convex sets."""
