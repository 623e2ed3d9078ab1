"""One small study area, as rasters and as a table."""

import numpy as np

import reservelab as rl
from tests.support.oracles import raster

COST = np.array([[1.5, 2, np.nan], [3, 4, 5]])
REEF, KELP = np.array([[1, 0, 0], [2.5, 3, 0]]), np.array([[0, 7.0, 0], [0, 1, 2]])
UTM = "EPSG:32617"
WIDE = "id,x,y,cost,reef,kelp\n4,500500,2700500,3,2.5,0\n1,500500,2701500,1.5,1,0\n2,501500,2701500,2,0,7\n"
WIDE += "5,501500,2700500,4,3,1\n6,502500,2700500,5,0,2\n"


def placed(values, crs=UTM):
    return raster(values, 500_000, 2_702_000, 1000, crs)


def table(tmp_path, text, **options):
    (tmp_path / "units.csv").write_text(text)
    return rl.read_table(tmp_path / "units.csv", **options)
