"""The ways to evaluate a formula on data."""
