"""Tests of the panels and the dashboard. They may use tests/support."""
