"""Cod that eat sprat, as each model would have them. A module holds one model's `SYSTEM` and its `OPTIONS`."""
