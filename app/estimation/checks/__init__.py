"""What the data itself says against an estimate."""
