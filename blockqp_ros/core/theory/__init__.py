"""What is proved: each agent's tuning, the convergence guarantees and the certificates."""
