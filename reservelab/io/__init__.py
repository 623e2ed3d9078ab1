"""Files in and out. It may use `area`, `solvers`, `models` and `fishery`, and never `ui` or `datasets`.

- `readers`: the public `read_*` calls, apart from Marxan's.
- `tables`, `shapes`, `bands`: one for each kind of file, which are spreadsheets, vector layers and rasters.
- `gather`: lays sources on planning units, and has the public `grid_*` calls.
- `marxan`: Marxan projects and solutions, in and out.
- `exports`: plans as files for other programs.
- `saved`: our own files, which later releases will open.
- `files`: paths, zips and safe writing, for all of the above.
"""
