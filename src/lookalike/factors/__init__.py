"""A data set's density as a product with one factor for each value. The kinds of data state their
factors in these terms, and the estimators learn them."""
