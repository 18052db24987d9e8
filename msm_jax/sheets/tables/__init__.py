"""Cells in any shape as typed long tables."""
