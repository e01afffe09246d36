"""Words, pictures and the notebook. They are handed data, and never solve."""
