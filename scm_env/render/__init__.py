"""Drawings of an episode, and the viewer that shows them."""
