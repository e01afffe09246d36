"""The tables of an estimate, and what is declared about their rows and columns."""
