"""Paths, zips, and writing that never leaves half a file. Of the package it uses only `errors`."""
