"""The papers' other methods."""
