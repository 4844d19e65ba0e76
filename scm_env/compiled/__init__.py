"""The flat arrays, and all that touches numba."""
