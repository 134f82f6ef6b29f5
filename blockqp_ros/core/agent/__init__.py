"""The interface of an agent, which is one robot's state machine, and what all agents share."""
