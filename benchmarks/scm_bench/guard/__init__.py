"""Guarding profit: baselines, and the verdict on a later run."""
