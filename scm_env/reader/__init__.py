"""Users' tables, by stage: sources → cells → layout → calendar → series. `demand` and `plain` are the ways in."""
