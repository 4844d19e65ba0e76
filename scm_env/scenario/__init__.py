"""The frozen, validated description of a chain."""
