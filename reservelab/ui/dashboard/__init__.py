"""The dashboard: every panel around one map, with uploads, kept plans and downloads.

It may use all the rest of `ui`.
"""
