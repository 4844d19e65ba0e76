"""What could be earned with the future known: a search in hindsight, and a proved upper bound."""
