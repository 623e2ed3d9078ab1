"""Layers whose shapes are given in km from a corner in UTM."""

import geopandas as gpd
import numpy as np
import shapely

UTM, X, Y = "EPSG:32617", 500_000, 2_700_000


def in_km(shapes, **columns):
    moved = shapely.transform(np.array(shapes), lambda xy: xy * 1000 + (X, Y))
    return gpd.GeoDataFrame(columns, geometry=moved, crs=UTM)
