"""What the multispecies virtual population analysis asks of a study: its settings, tables and checks. No JAX."""
