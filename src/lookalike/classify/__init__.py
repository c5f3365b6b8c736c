"""Rows in, discriminability out."""
