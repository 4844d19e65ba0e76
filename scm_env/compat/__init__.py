"""What keeps the programs and pickles of earlier releases working. Only the package's top imports it."""
