"""A choice among several zones for each unit: its arrays, formulation, relaxation, annealing and rounds.

It may use the rest of the engine, and nothing there uses it.
"""
