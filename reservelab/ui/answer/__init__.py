"""What the room is told of a plan: the verdict, what it protects, who loses, and the fish.

These are plain words and HTML, for the page and the report alike. Whatever comes from the user is escaped here.
"""
