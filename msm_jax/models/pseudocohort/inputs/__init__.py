"""What the steady-state multispecies VPA asks of a study: its settings, tables and checks. No JAX."""
