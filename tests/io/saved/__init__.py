"""Tests of our own saved files."""
