"""The parts of the full benchmark. Each yields rows of one table."""
