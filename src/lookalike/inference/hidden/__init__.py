"""`infer_hidden`: hidden states, forecasts and scenarios."""
