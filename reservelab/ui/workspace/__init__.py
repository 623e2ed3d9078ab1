"""What a visitor's panels share: the map with its tools, the plan on it, and the work under way.

It may use all of `ui` but the dashboard and the panels.
"""
