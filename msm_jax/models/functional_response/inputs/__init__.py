"""What the monthly functional-response model asks of a study: its settings, tables and checks. No JAX."""
