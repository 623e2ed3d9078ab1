"""Tests of reading and writing files, a folder for each of `reservelab.io`."""
