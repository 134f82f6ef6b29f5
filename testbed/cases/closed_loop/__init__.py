"""Controllers that change their parts at every tick, and act on whatever the team has by then."""
