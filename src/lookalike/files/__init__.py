"""Users' tables and the saved formats."""
