"""TMB templates of our models, and the bridge that runs them."""
