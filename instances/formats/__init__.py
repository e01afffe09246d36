"""One module for each graph format, with `matches(text, suffix)` and `read(text)`. `reading.FORMATS` orders them."""
