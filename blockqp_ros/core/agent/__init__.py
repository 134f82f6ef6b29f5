"""The agent, which is one robot's state machine, and the pieces that it is made of."""
