"""What a fit says of the years ahead."""
