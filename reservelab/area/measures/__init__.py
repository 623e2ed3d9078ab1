"""Which units are neighbours, how far apart they are, and the shape of a set of them.

It may use `grids` and `earth`.
"""
