"""What keeps the programs and pickles of the first release working. Nothing else in the package knows of it."""
