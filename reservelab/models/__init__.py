"""The planning methods, a folder for each, and what they share: problems, plans, options and sweeps of solves.

They may use `selection`, `solvers` and `area`. Drawing, saving and reading a file reach up at call time.
"""
