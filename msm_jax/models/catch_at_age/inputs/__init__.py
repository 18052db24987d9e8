"""What the multispecies statistical model asks of a study: its settings, tables and checks. No JAX."""
