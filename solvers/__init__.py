"""The solvers, their registry and the cross-check. Internal: the public names are in `mcid`."""
