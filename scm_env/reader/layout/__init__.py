"""From the grid to records: where the table is, and which way its dates and items run."""
