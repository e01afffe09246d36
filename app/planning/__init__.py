"""Between the design and the data: what a plan rests on, how many rows it takes, and a rehearsal."""
