"""Solving a form: branch and bound over the dual simplex method, and then the tie rule."""
