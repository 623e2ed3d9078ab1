"""CSV files and workbooks: their text, header, rows and cells, and what the columns mean.

`loading.load_table` is the way in, and `links.load_links` that for links. It uses `area` and `files`.
"""
