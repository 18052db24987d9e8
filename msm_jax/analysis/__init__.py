"""What is done with a fit: diagnostics and advice, written once for every model."""
