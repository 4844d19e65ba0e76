"""A one-company scenario, made from a table of products and an export of their sales."""
