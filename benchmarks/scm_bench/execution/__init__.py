"""Running a design: tasks, workers, measuring each episode, and resuming."""
