"""Thin adapters from the engine to Gymnasium, PettingZoo and Stable-Baselines3."""
