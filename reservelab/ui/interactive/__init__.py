"""The ipyleaflet map, and the maps of results that are made with it.

Of `ui`, they may use `figures` and `maps`.
"""
