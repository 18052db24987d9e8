"""Results: labelled arrays and tables, saved and opened. Nothing here imports JAX."""
