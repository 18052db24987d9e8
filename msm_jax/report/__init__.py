"""Plots and the HTML page. They read only a Result."""
