"""What the state-space model asks of a study."""
