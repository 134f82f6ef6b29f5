"""How messages travel: topic names, QoS, subscriptions and the loop of a process."""
