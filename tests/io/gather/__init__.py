"""Tests of laying sources on planning units."""
