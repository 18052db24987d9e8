"""Speed and accuracy, measured beside TMB on one machine."""
