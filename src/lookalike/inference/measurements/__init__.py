"""`choose_measurements`: which measurements would say most. Start with `choose.py`."""
