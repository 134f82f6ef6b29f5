"""What a user's controller holds of its agent, the same in a node and in virtual time."""
