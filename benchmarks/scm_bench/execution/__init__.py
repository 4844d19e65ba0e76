"""Running a design: tasks, workers, and resuming."""
