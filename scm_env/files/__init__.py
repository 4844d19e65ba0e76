"""Users' files: decoding them, the types of their values, and storing what they keep."""
