"""The emulator: a likelihood for outputs that are smooth in the parameters, plus noise."""
