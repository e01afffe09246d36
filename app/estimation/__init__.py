"""From tables of data to the effect in numbers."""
