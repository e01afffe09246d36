"""Readers, writers, generators and the shipped examples. Internal: the public names are in `mcid`."""
