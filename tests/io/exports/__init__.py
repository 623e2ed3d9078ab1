"""Tests of exported plans, and of reading them back."""
