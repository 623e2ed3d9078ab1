"""A panel for each method: its controls, and the problem that they state.

They may use all of `ui` but the dashboard.
"""
