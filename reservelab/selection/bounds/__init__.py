"""What no plan can beat: the linear relaxation, and rows that tighten it.

It may use the instance, the kernels and `solvers`, but not `plans/` or `strategy/`.
"""
