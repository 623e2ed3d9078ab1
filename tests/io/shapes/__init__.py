"""Tests of reading vector layers and downloads."""
