"""How a team is started: its processes, and what the launch files share."""
