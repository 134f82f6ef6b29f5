"""The update ``admm``: its rounds, tracking, CPU, bytes and growth, beside OSQP and DISROPT."""
