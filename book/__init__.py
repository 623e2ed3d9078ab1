"""Builds the manual, the executed notebooks and the API reference into one static site.

It uses the public names of reservelab, and the notebook runner of tests/support.
"""
