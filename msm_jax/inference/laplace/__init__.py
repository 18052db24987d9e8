"""Random effects integrated out by Laplace's approximation, for any model."""
