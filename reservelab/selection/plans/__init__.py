"""Ways to good plans: greedy steps, rounding, repair, annealing, and solving a core.

It may use `bounds/`, whose prices guide it, but not `strategy/`.
"""
