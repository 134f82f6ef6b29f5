"""Distributed MPC: each robot plans its waypoints, and negotiates its distance from the others."""
