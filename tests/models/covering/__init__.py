"""Tests of minimum sets, budgets and rules of shape."""
