"""Bytes to cells to tables, and back. Nothing here knows any biology or imports JAX."""
