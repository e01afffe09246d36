"""The public functions and classes. They read their arguments, pass the work down, and show the answer."""
