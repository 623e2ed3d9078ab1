"""Shared parameters of the readers and study areas."""

TEXTS: dict[str, str] = {
    "feature_arrays": """
        features : mapping, DataFrame or Dataset
            What targets can protect: by name, the amount in each unit, in any unit of measure. None may be negative.
            NaN counts as 0, with a warning. A DataArray's `attrs["units"]` is shown wherever its values are.
    """,
    "unit_arrays": """
        locked_in, locked_out : array of bool, optional
            True for the units that every plan must include, and for those that no plan may include.
        layers : mapping, DataFrame or Dataset, optional
            Other numbers for each unit, by name, such as depth or fishing effort.
        regions : array, optional
            The name of each unit's region.
    """,
    "edge_tolerance": """
        tolerance : float, optional
            Polygons are neighbours where their edges are closer than this, in the units of their coordinates. By
            default it is a thousandth of a typical polygon's width.
    """,
    "what_a_source_is": """
        A source is a path, a GeoDataFrame or a DataArray. The pair `(source, name)` chooses a column of amounts, a
        band of a raster, or one of the layers in a GeoPackage.
    """,
    "boundary_source": """
        boundary : path, GeoDataFrame or tuple
            Polygons that outline the study area, or the bounds `(west, south, east, north)` in degrees.
    """,
    "layers_as": """
        layers_as : "mean", "sum" or mapping, optional
            Whether a layer is averaged over each unit or added up: one way for all, or a way for each by name. By
            default a raster gives its mean, and so does a column with negative values. The rest are added up.
    """,
    "raster_nodata": """
        nodata : float, optional
            The value, as it is stored in the file, that marks no data in rasters that do not declare their own.
    """,
    "table_sheet": """
        sheet : str, optional
            The sheet to read, if a workbook has tables on several.
    """,
    "table_decimal": """
        decimal : "." or ",", optional
            The decimal mark. By default it is detected. Give it if the file leaves a number such as 1,200 in doubt.
    """,
    "table_encoding": """
        encoding : str, optional
            The encoding of a text file, such as "cp1250". UTF-8, UTF-16 and Western European text are read without it.
    """,
    "target_grid": """
        grid : DataArray, path or 2-D array
            The cells to fill, usually from `make_grid`. Its cells that hold NaN are outside the area.
    """,
    "outside_the_grid": """
        outside : "warn" or "note", default "warn"
            Whether to warn of what lies outside the grid's area. Either way it is in the result's `attrs["outside"]`.
    """,
}
