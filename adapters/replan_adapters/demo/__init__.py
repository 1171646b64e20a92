"""The demo: a real agent and broker, with a simulated floor on a fast clock."""
