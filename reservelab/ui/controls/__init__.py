"""Widgets that several panels use, such as those for targets, limits and stocks, and the editable map.

They may use the report, the maps of both kinds, and `embedding`.
"""
