"""Running a grid: tasks, executors and checkpoints."""
