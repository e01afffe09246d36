"""Solver comparison studies. Internal: use `mcid.study` and `mcid.report`."""
