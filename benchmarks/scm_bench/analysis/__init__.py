"""What the episodes show: measures, intervals, ceilings and the profit gate."""
