"""Causal graphs and what can be read off them. Internal: the public names are in `mcid`."""
