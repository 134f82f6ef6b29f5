"""What travels between agents: messages, their order, their QoS and emulated link faults."""
