"""What a visitor has opened and done, and work on other threads. There is no widget here.

Of `ui`, it may use `maps` and `embedding`.
"""
