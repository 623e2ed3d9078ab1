"""Tests of the studies that take several solves."""
