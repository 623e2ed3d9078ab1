"""Marxan projects and solutions, in and out. It uses `area`, `models`, `tables`, `shapes`, `files` and `exports`."""

from reservelab.io.marxan.read import read_marxan
from reservelab.io.marxan.solutions import read_solution
from reservelab.io.marxan.write import write_marxan

__all__ = ["read_marxan", "read_solution", "write_marxan"]
