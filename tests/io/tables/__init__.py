"""Tests of reading tables and links."""
