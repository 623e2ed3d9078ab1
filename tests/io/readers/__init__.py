"""Tests of the public `read_*` calls, with sound and spoilt files."""
