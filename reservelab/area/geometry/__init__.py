"""Planning units as bare shapes, and how much of other shapes lies in each.

It may use `grids` and `earth`.
"""
