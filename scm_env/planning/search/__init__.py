"""The exact search, for every company: `building` states its MILP as a `form`, which the other files solve."""
