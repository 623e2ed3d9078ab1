"""Plans as HTML and in words, for the panels and for the report.

Of `ui`, it may use `answer`, `figures` and `maps`.
"""
