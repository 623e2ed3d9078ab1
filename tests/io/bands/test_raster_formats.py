"""Rasters other than one GeoTIFF, NetCDF or ASCII file: ESRI grids, GDAL's plain formats, folders and zips."""

import gc
import shutil
import struct
import tempfile
from pathlib import Path

import geopandas
import numpy as np
import pandas as pd
import pyogrio
import pyproj
import pytest
import rasterio
import rasterio.shutil
import shapely
from affine import Affine
from numpy.testing import assert_array_equal

import reservelab as rl
from reservelab.io.bands import folders, is_raster, named_bands
from reservelab.io.bands.drivers import opened
from tests.support.bands import bands_of, one_band

CODES = np.array([[1, 2, 2], [5, 5, 5]], "i2")
UTM = pyproj.CRS(32617)
BOUNDS = 500_000, 2_000_000, 503_000, 2_002_000


def written(path, values=CODES, driver="GTiff"):
    path.parent.mkdir(parents=True, exist_ok=True)
    values = values if values.ndim == 3 else values[None]
    corner = Affine(1000, 0, BOUNDS[0], 0, -1000, BOUNDS[3])
    with rasterio.open(path, "w", driver, 3, 2, len(values), UTM, corner, values.dtype) as file:
        file.write(values)
    return path


def esri_grid(folder, names=None):
    """No library writes these. The grid is one uncompressed block, and its table is in the `info` folder beside it."""
    folder.mkdir(parents=True)
    header = bytearray(b"GRID1.2".ljust(308, b"\0"))
    struct.pack_into(">2i", header, 16, 1, 1)
    struct.pack_into(">2d", header, 256, 1000, 1000)
    struct.pack_into(">5i", header, 288, 1, 1, 3, 1, 2)
    cells = CODES.astype(">i4").tobytes()

    def with_start(body):
        start = bytearray(b"\0\0\x27\x0a\xff\xff\xfc\x14".ljust(100, b"\0"))
        struct.pack_into(">i", start, 24, (100 + len(body)) // 2)
        return start + body

    (folder / "hdr.adf").write_bytes(header)
    (folder / "dblbnd.adf").write_bytes(struct.pack(">4d", *BOUNDS))
    (folder / "sta.adf").write_bytes(struct.pack(">4d", 1, 5, 3, 2))
    (folder / "w001001.adf").write_bytes(with_start(struct.pack(">h", len(cells) // 2) + cells))
    (folder / "w001001x.adf").write_bytes(with_start(struct.pack(">2i", 50, len(cells) // 2)))
    (folder / "prj.adf").write_text("Projection UTM\nZone 17\nDatum WGS84\nUnits METERS\nParameters\n")

    (info := folder.parent / "info").mkdir()
    fields = [("VALUE", 4, 1, 5), ("COUNT", 4, 5, 5), ("HABITAT", 8, 9, 2)][: 3 if names else 2]
    size = sum(field[1] for field in fields)
    table = f"{folder.name.upper()}.VAT".ljust(32).encode()
    (info / "arc.dir").write_bytes(
        struct.pack(">32s8s2h20xi10x2s300x", table, b"ARC0000 ", len(fields), size, 3, b"XX")
    )
    described = [
        struct.pack(">16s8h82xh28x", name.ljust(16).encode(), width, -1, start, 4, -1, 10, -1, kind, number)
        for number, (name, width, start, kind) in enumerate(fields, 1)
    ]
    (info / "arc0000.nit").write_bytes(b"".join(described))
    (info / "arc0000.dat").write_text(f"../{folder.name}/vat.adf".ljust(80))
    rows = [struct.pack(">2i8s", code, 1, (names or {}).get(code, "").ljust(8).encode()) for code in (1, 2, 5)]
    (folder / "vat.adf").write_bytes(b"".join(row[:size] for row in rows))
    return folder


def zipped(folder):
    return folder.parent / shutil.make_archive(folder, "zip", folder)


@pytest.mark.parametrize("names", [{}, {1: "reef", 2: "sand", 5: "sand"}], ids=["counts", "classes"])
def test_an_esri_grid_by_its_folder_a_file_in_it_or_a_zip(tmp_path, names):
    grid = esri_grid(tmp_path / "maps" / "habitat", names)
    for source in (grid, grid / "hdr.adf", grid / "w001001.adf", grid.parent, zipped(grid.parent)):
        assert is_raster(source)
        band = one_band(source, "it")
        assert_array_equal(band.read(), CODES)
        assert (band.name, band.grid.bounds, band.grid.crs.to_epsg()) == ("habitat", BOUNDS, 32617)
        assert (band.is_categorical, band.class_names) == (bool(names), names)


@pytest.mark.parametrize(
    ("suffix", "driver"),
    [
        (".img", "HFA"),
        (".img", "ENVI"),
        (".bil", "EHdr"),
        (".bil", "ENVI"),
        (".flt", "EHdr"),
        (".grd", "RRASTER"),
        (".grd", "GS7BG"),
        (".grd", "GSBG"),
        (".grd", "netCDF"),
        (".rst", "RST"),
        (".sdat", "SAGA"),
    ],
)
def test_other_plain_formats(tmp_path, suffix, driver):
    path = tmp_path / f"reef{suffix}"
    first = written(tmp_path / "first.tif", CODES.astype("f4"))
    if driver == "GS7BG":  # Some versions of GDAL fail to copy into this format.
        with rasterio.open(first) as source, rasterio.open(path, "w", **source.meta | {"driver": driver}) as file:
            file.write(source.read())
    else:
        rasterio.shutil.copy(first, path, driver=driver)
    band = one_band(path, "it")
    assert_array_equal(band().sortby("y", ascending=False), CODES)
    assert (band.grid.bounds, band.grid.crs.to_epsg(), band.is_categorical) == (BOUNDS, 32617, False)
    numbers = path.with_suffix(".gri") if driver == "RRASTER" else path
    numbers.write_bytes(numbers.read_bytes()[:-6] if driver != "HFA" else b"")
    with pytest.raises(rl.InputError, match="not a whole"):
        one_band(path, "it").read()


@pytest.mark.parametrize("name", ["a.tif", "a.img", "a.bil", "a.grd", "a.rst", "a.sdat", "a/hdr.adf"])
def test_a_format_that_points_at_other_files_does_not_pass_under_another_suffix(tmp_path, name):
    (tmp_path / "a").mkdir()
    rasterio.shutil.copy(written(tmp_path / "first.tif"), tmp_path / name, driver="VRT")
    with pytest.raises(rl.InputError, match="not a whole"):
        one_band(tmp_path / name, "it")


@pytest.mark.parametrize("is_junk", [True, False])
def test_a_mask_that_is_no_tiff_is_warned_of_and_kept_from_gdal(tmp_path, is_junk):
    path, mask = written(tmp_path / "map.tif"), tmp_path / "map.tif.msk"
    with rasterio.open(path) as file:
        expected = file.read(1)
    if is_junk:
        mask.write_text("no mask")
    else:
        rasterio.shutil.copy(path, mask, driver="VRT")
    with pytest.warns(rl.ReserveLabWarning, match="not a mask"), opened(path) as file:
        assert not list(Path(file.name).parent.glob("*.msk"))
        assert (file.read(1) == expected).all()


def test_the_attribute_table_of_arcgis(tmp_path):
    path, table = written(tmp_path / "map.tif"), tmp_path / "map.tif.vat.dbf"
    rows = pd.DataFrame({"Value": [1, 2, 5], "Count": [1.0, 2, 3], "Class": ["récif", "sand", "sand"]})
    pyogrio.write_dataframe(rows, table, driver="ESRI Shapefile")
    assert one_band(path, "it").class_names == {1: "récif", 2: "sand", 5: "sand"}
    pyogrio.write_dataframe(rows[["Value", "Count"]], table, driver="ESRI Shapefile")
    assert not one_band(path, "it").is_categorical
    table.write_text("no table")
    with pytest.warns(UserWarning, match="class names"):
        assert not one_band(path, "it").is_categorical


@pytest.mark.parametrize("packed", [lambda folder: folder, zipped], ids=["folder", "zip"])
def test_a_folder_or_a_zip_gives_a_band_for_each_raster(tmp_path, packed):
    folder = tmp_path / "species"
    written(folder / "grouper.tif", 2 * CODES)
    written(folder / "more" / "coral.img", 3 * CODES, "HFA")
    written(folder / "seasons.tif", np.array([CODES, 4 * CODES]))
    (folder / "._grouper.tif").write_text("clutter")
    (folder / "readme.txt").write_text("About these maps")
    source = packed(folder)
    totals = rl.read_rasters((source, "coral"), source).share(1)
    assert dict(totals) == {"grouper": 40, "coral": 60, "seasons_1": 20, "seasons_2": 80}
    assert one_band((source, "coral"), "it").origin == f"{source.name}, coral.img"


def test_files_of_one_name_and_a_broken_file_in_a_folder(tmp_path):
    for year in ("2020", "2021"):
        written(tmp_path / year / "effort.tif")
    assert list(named_bands(tmp_path, "features")) == ["2020/effort.tif", "2021/effort.tif"]
    (tmp_path / "cut.tif").write_text("II*")
    assert_array_equal(one_band((tmp_path, "2021/effort.tif"), "it").read(), CODES)
    with pytest.raises(rl.InputError, match=r"cut\.tif is not a whole"):
        bands_of(tmp_path, "it")


def test_a_zip_stays_unpacked_only_while_its_bands_are_held(tmp_path, monkeypatch):
    source = zipped(written(tmp_path / "effort" / "hours.tif").parent)
    (scratch := tmp_path / "scratch").mkdir()
    monkeypatch.setattr(tempfile, "tempdir", str(scratch))
    band = one_band(source, "it")
    gc.collect()
    assert_array_equal(band.read(), CODES)
    del band
    gc.collect()
    assert not list(scratch.iterdir())


def test_rasters_are_told_from_shapes_and_tables(tmp_path):
    outline = geopandas.GeoDataFrame(geometry=[shapely.box(*BOUNDS)], crs=UTM)
    for name in ("download", "shapes", "legend"):
        written(tmp_path / name / "data" / "hours.tif")
    outline.to_file(tmp_path / "download" / "geometry.geojson")
    outline.to_file(tmp_path / "shapes" / "reef.shp")
    (tmp_path / "tables").mkdir()
    for name in ("legend", "tables"):
        (tmp_path / name / "rows.csv").write_text("a,b\n1,2\n")
    for name, expected in {"download": True, "legend": True, "shapes": False, "tables": False}.items():
        assert is_raster(tmp_path / name) == is_raster(zipped(tmp_path / name)) == expected
    assert one_band(tmp_path / "download.zip", "it").name == "hours"
    with pytest.warns(UserWarning, match=r"not 'rows\.csv'"):
        one_band(tmp_path / "legend", "it")
    with pytest.raises(rl.InputError, match="holds no raster"):
        one_band(tmp_path / "tables", "it")
    (tmp_path / "broken.zip").write_text("no zip")
    assert not any(map(is_raster, ["", "depth", "a\0b", "x" * 10_000, tmp_path / "broken.zip", tmp_path / "no.zip"]))


def test_a_band_may_share_its_name_with_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    written(tmp_path / "a_2" / "other.tif")
    assert list(named_bands((written(tmp_path / "a.tif", np.array([CODES, CODES])), "a_2"), "features")) == ["a_2"]


def test_folders_that_are_refused(tmp_path, monkeypatch):
    (tmp_path / "maps.gdb").mkdir()
    with pytest.raises(rl.InputError, match="as GeoTIFFs"):
        one_band(tmp_path / "maps.gdb", "it")
    monkeypatch.setattr(folders, "MAX_FILES", 1)
    written(tmp_path / "a.tif")
    written(tmp_path / "b.tif")
    with pytest.raises(rl.InputError, match="over the limit of 1 files"):
        bands_of(tmp_path, "it")


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_an_esri_grid_and_a_zip_laid_on_units(tmp_path):
    grid = esri_grid(tmp_path / "maps" / "habitat", {1: "reef", 2: "sand", 5: "sand"})
    download = zipped(written(tmp_path / "effort" / "hours.tif").parent)
    boundary = geopandas.GeoSeries([shapely.box(*BOUNDS)], crs=UTM)
    totals = rl.read_layers(boundary, [rl.Classes(grid), download], crs=UTM, progress=False).share(1)
    assert dict(totals) == pytest.approx({"reef": 1, "sand": 5, "hours": 20}, rel=0.01)
