"""Barriers that the user names, and populations that the data show."""
