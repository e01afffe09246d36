"""One module for each graph format, with `matches(text, suffix)` and `read(text)`. `notations.FORMATS` orders them."""
