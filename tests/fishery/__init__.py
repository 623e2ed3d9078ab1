"""Tests of the fishery model and of recovery."""
