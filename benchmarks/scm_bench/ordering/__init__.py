"""Today's orders: the lists become a scenario's opening, and the agent takes its first action there."""
