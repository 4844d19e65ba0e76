"""The two planners: the MILP in PuLP, and its exact compiled shortcut."""
