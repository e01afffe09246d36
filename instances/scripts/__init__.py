"""Graphs inside scripts, reports and notebooks. Nothing is run: the names that hold a graph are followed."""
