"""One module for each graph format. Each has `read(text) -> Diagram`."""
