"""The solver-free model, and its translations to each solver's objects and to files."""
