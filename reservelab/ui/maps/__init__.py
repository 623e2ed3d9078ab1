"""What any map is drawn from: a projection, the unit under each pixel, a graticule, and layers with their colours.

Of `ui`, it uses only `style`.
"""
