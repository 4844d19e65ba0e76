"""What to run: agents, scenarios and episodes."""
