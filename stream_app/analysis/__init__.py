"""Studies on top of the planner: simulation, comparison of policies and of solvers."""
