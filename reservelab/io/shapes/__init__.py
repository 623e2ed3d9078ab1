"""Layers of polygons, lines and points, from GIS files, KML, tables of positions, and zips or folders of them.

`vector_layer.VectorLayer` and `opening.load_layer` are the ways in. It uses `area`, `tables` and `files`.
"""
