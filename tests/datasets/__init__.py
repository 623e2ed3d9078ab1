"""Tests of the bundled case studies."""
