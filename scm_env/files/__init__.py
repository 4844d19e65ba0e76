"""Users' files: decoding them, reading their exports, and storing what they keep."""
