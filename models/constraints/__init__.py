"""Side constraints: what they are written on, the built-in kinds, and what one may ask of a design."""
