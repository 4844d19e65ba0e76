"""Users' tables: bytes → grid → table → columns → records → timeline → demand. `reader` and `plain` are the ways in."""
