"""HoloViews charts of plans, frontiers and stocks.

Of `ui`, they may use `interactive` and `notebook`.
"""
