"""What follows from a design: its formula, and why it needs each of its variables."""
