"""One folder for each model, named as in study.toml. Its `MODEL` says all that the rest of the package needs."""
