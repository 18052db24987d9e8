"""What the multispecies production model asks of a study: its settings, tables and checks. No JAX."""
