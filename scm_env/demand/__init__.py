"""Customers' demand: random models and users' files."""
