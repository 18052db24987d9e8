"""What annual predation asks of a study: its settings, tables and checks. No JAX."""
