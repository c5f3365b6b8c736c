"""Users' files of data, and the tables that outside programs print."""
