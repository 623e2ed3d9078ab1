"""Builds the manual, the executed notebooks and the API reference into one static site."""
