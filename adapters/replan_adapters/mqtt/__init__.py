"""MQTT: the agent's link to its broker, the embedded broker, and a client for the command line."""
