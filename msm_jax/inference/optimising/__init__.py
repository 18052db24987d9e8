"""Maximum likelihood: the search, standard errors and the verdict."""
