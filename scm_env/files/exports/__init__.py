"""Users' demand files. `reader.read_demand` is the way in, and `decoding` serves scenario files too."""
