"""Tests of candidates and goal programmes."""
