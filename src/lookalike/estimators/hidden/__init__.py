"""Hidden outputs given the data, by moving whole runs to where the data would have put them."""
