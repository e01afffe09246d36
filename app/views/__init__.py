"""Words, pictures and the notebook. They are handed facts, and never solve."""
