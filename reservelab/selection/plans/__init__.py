"""Ways to good plans: greedy steps, rounding, repair, annealing, and solving a core."""
