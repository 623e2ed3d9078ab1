"""Tests of safe writing, and of paths on Windows."""
