"""What agents are fitted with: training episodes, compiled simulation, and search."""
