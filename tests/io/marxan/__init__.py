"""Tests of Marxan projects and solutions."""
