"""``python -m lookalike``."""

from lookalike.cli.main import main

main(prog_name="lookalike")
