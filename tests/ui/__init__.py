"""Tests of maps, charts, panels and the dashboard. They may use tests/support."""
