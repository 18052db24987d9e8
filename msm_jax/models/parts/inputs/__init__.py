"""The settings, tables and checks of the shared parts. No JAX."""
