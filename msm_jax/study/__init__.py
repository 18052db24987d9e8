"""From a user's files to a checked Study. Nothing here imports JAX."""
