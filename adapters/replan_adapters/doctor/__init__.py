"""`replan doctor`: tries what the agent depends on, and says what to change."""
