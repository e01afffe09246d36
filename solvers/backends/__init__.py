"""Other people's solvers, and the loop that they share."""
