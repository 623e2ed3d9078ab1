"""Regular grids, and the values that a DataArray on one stands for.

It may use `earth`.
"""
