"""A company's MILP, stated as the general form that the search solves."""
