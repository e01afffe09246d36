"""Tables of observations: reading them, their columns, and the structure of their rows."""
