"""The likelihood of one row, or of one step of a series, multiplied over the data set."""
