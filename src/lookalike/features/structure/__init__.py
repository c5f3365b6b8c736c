"""Finding how data are to be read, by asking the simulator."""
