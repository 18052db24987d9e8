"""Catch options: several plans of mixed targets, run on the same draws."""
