"""The one set of dynamics, which every environment and rollout runs."""
