"""Solving any form: its relaxation, branch and bound, and the tie rule."""
