"""Calls as compact codes, in memory or on disk."""
