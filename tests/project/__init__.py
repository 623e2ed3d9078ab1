"""Tests of the project as a whole: its structure, packaging, notebooks and book."""
