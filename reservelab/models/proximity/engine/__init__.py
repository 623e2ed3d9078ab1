"""The sites that are still open, and the searches over them, which go straight to `solvers`."""
