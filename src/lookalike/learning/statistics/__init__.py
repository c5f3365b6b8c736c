"""The generic basis: statistics of a data set, fixed from the observed one."""
