"""Branch and price over a pool of candidates. It uses `solvers`, and not `selection`'s search."""
