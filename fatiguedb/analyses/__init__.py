"""One module per analysis, and the code that runs, stores and recalibrates them."""
