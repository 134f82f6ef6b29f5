"""The method for any convex QP: its agent, its report, its monitor and the KKT check."""
