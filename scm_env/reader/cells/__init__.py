"""What one cell holds: a number, a known word, or other text."""
