"""A package, so that its modules can share their servers, which end when the last of them does."""
