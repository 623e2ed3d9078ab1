"""Study areas: planning units with their costs, features and geometry.

`study_area` is the public class, `internals` its arrays, and `sources` its account of where they came from.
`shares` works out targets, and `parts` splits features.
`building/` makes one from arrays, `grids/` and `geometry/` hold its units, `measures/` its neighbours and shapes, and
`earth/` knows coordinate systems and true sizes.

It uses no other folder, except that a call which is given a file, or draws or saves, reaches up to `io` or `ui`.
"""
