"""The effect as an expression: its algebra, derivation, printing and value on data."""
