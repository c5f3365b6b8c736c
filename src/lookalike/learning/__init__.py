"""Arrays in, posterior out. Nothing here knows of a Runner, a Model or a file."""
