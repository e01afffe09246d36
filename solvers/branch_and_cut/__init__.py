"""Our own exact solver, and the `auto` route that builds on it."""
