"""The MILP as it is written, for a solver behind PuLP."""
