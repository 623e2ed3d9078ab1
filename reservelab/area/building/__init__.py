"""Makes a study area from what a user gives as arrays, and checks it.

It may use the rest of `area`.
"""
