"""Tests of reading rasters."""
