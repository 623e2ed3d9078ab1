"""Tests of the planning methods."""
