"""The shipped agents, a file for each family."""
