"""The page of `mcid serve`: another view of the public functions."""
