"""What the episodes show: intervals, standings, the answer and the summary."""
