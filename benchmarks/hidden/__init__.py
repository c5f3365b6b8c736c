"""Hidden states and forecasts, against particle smoothers."""
