"""Tests of study areas and their geometry."""
