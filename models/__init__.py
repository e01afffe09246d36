"""The problem and its solver-free models. Internal: the public names are in `mcid`."""
