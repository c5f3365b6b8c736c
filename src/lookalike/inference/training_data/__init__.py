"""From simulations at several designs to what a likelihood for any data set is trained on."""
