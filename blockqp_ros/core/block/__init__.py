"""The paper's method: its agent and updates, its report, its monitor and its certificate."""
