"""The solves that make a frontier: its maximum, its points and its compromise. They run on `selection`."""
