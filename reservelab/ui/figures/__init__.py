"""Maps and charts as Matplotlib figures, for files and for notebooks that are read without a kernel.

Of `ui`, they may use `maps`.
"""
