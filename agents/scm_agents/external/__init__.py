"""Playing a model as it was trained: under its wrappers, with its statistics, and only on spaces that fit."""
