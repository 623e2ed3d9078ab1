"""Plans as files for GIS, spreadsheets and Marxan. `plans.export` is the way in.

It uses `area`, `models`, `files`, and the ids that `marxan` gives to units and zones.
"""
