"""What the seasonal model asks of a study."""
