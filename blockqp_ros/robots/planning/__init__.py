"""Where a robot wants to go: formations, MPC, slots and right of way."""
