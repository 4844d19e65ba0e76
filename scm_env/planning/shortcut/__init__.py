"""The exact shortcut for a company with one product and constant terms."""
