"""Running the solver over a grid: tasks, executors, checkpoints and drift."""
