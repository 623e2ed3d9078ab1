"""The roles that are proposed for uploaded files, and what opens from the rows."""

import io
import zipfile

import geopandas
import numpy as np
import pandas as pd
import pyogrio
import pytest
import rasterio
import shapely
from affine import Affine

import reservelab as rl
from reservelab.errors import collected_warnings
from reservelab.ui.dashboard.uploads import Reading, open_rows, proposed_rows, read_upload
from reservelab.ui.dashboard.uploads.proposals import give_role
from reservelab.ui.dashboard.uploads.rows import Role
from tests.support.bay import KADAVU

ONES = np.ones((4, 4))
CODES = np.tile(np.array([1, 2, 3, 3], "u1"), (4, 1))
BOX = shapely.box(5e5, 2696e3, 504e3, 27e5)
HALVES = [shapely.box(5e5, 2696e3, 502e3, 27e5), shapely.box(502e3, 2696e3, 504e3, 27e5)]


def contents(*paths):
    return {path.name: path.read_bytes() for path in paths}


def tif(*layers, names=(), crs="EPSG:32617"):
    corner = Affine(1000, 0, 5e5, 0, -1000, 27e5)
    with rasterio.MemoryFile() as memory:
        with memory.open("GTiff", 4, 4, len(layers), crs, corner, layers[0].dtype) as file:
            file.write(np.array(layers))
            for number, name in enumerate(names, 1):
                file.set_band_description(number, name)
        return memory.read()


def layer(shapes, **columns):
    return geopandas.GeoDataFrame(columns, geometry=shapes, crs=32617)


def gpkg(shapes, **columns):
    layer(shapes, **columns).to_file(memory := io.BytesIO(), driver="GPKG", layer="shapes")
    return memory.getvalue()


def zipped(files):
    with zipfile.ZipFile(memory := io.BytesIO(), "w") as archive:
        for name, content in files.items():
            archive.writestr(name, content)
    return memory.getvalue()


def roles(files, **options):
    return {row.title: row.role for row in proposed_rows(files, Reading(**options))}


def opened(files, changes=(), **options):
    """With the warnings, as one text. `changes` are titles, each with its role and perhaps its column."""
    rows = {row.title: row for row in proposed_rows(files, Reading(**options))}
    for title, role, *column in changes:
        give_role(rows[title], role)
        rows[title].column = column[0] if column else rows[title].column
    with collected_warnings() as said:
        return *open_rows(files, list(rows.values()), Reading(**options)), " ".join(said)


def test_our_sample_layers_open_as_they_are_meant():
    area, _ = opened({"kadavu.zip": zipped(contents(*KADAVU.iterdir()))}, cell_km=3)
    habitats = rl.Classes(KADAVU / "habitats.geojson", "habitat")
    maps = {"cost": KADAVU / "fishing.tif", "locked_in": KADAVU / "reserves.geojson"}
    assert area.data.equals(rl.read_layers(KADAVU / "boundary.geojson", habitats, 3, **maps).data)
    assert (area.name, len(area.features)) == ("kadavu (simulated)", 4)


@pytest.mark.parametrize("cost", ["wa_pu", "wa_cost", "OpportunityCost", "fishing_effort"])
@pytest.mark.parametrize("n_birds", [3, 20])
def test_a_bird_is_not_taken_for_the_cost_or_a_reserve(cost, n_birds):
    birds = ["Calypte costae", "Reserve warbler", *(f"bird {number}" for number in range(n_birds - 2))]
    files = {f"{cost}.tif": tif(2 * ONES), "birds.tif": tif(*[ONES] * n_birds, names=birds)}
    area, _ = opened(files | {"wa_locked_in.tif": tif(np.eye(4))})
    assert area.share(1) == dict.fromkeys(birds, 16)
    assert (area.data.cost.sum(), area.data.locked_in.sum()) == (32, 4)


def test_a_stack_can_hold_its_own_cost():
    birds = [f"bird {number}" for number in range(12)]
    named, unnamed = ({"all.tif": tif(3 * ONES, *[ONES] * 12, names=[name, *birds])} for name in ("cost", "rent"))
    assert roles(named) == {"all.tif": Role.AMOUNTS, "all.tif: cost": Role.COST}
    with pytest.raises(rl.InputError, match="which raster is the “Cost”"):
        opened(unnamed)
    for area, _ in (opened(named), opened(unnamed, [("all.tif", Role.UNITS, "rent")])):
        assert (area.features, area.data.cost.sum()) == (birds, 48)


@pytest.mark.parametrize("sidecar", [".aux.xml", ".vat.dbf"])
@pytest.mark.parametrize("base", ["boundary.gpkg", "cost.tif"])
def test_class_codes_are_not_added_up_unless_the_user_insists(tmp_path, sidecar, base):
    files = {base: gpkg([BOX]) if base == "boundary.gpkg" else tif(ONES), "map.tif": tif(CODES)}
    if sidecar == ".aux.xml":
        names = "".join(f"<Category>{name}</Category>" for name in ("", "reef", "sand", "grass"))
        band = f'<PAMRasterBand band="1"><CategoryNames>{names}</CategoryNames></PAMRasterBand>'
        files["map.tif.aux.xml"] = f"<PAMDataset>{band}</PAMDataset>"
    else:
        table = pd.DataFrame({"Value": [1, 2, 3], "Class": ["reef", "sand", "grass"]})
        pyogrio.write_dataframe(table, tmp_path / "map.tif.vat.dbf", driver="ESRI Shapefile")
        files |= contents(tmp_path / "map.tif.vat.dbf")
    area, said = opened(files)
    assert area.share(1) == pytest.approx({"reef": 4, "sand": 4, "grass": 8}, rel=0.01)
    assert "Not used" not in said
    assert "use it as “Features: classes”" in opened(files, [("map.tif", Role.AMOUNTS)])[-1]


def test_each_layer_of_a_geopackage_has_a_row_and_its_own_column(tmp_path):
    layers = {
        "study_area": layer([BOX]),
        "island_birds": layer(HALVES, nests=[3, 5], year=[2001, 2002]),
        "fishing": layer(HALVES, hours=[10, 30]),
        "regions": layer(HALVES, name=["West", "East"]),
    }
    for name, frame in layers.items():
        frame.to_file(tmp_path / "bay.gpkg", layer=name)
    area, _ = opened(contents(tmp_path / "bay.gpkg"), [("bay.gpkg: island_birds", Role.AMOUNTS, "nests")])
    assert area.share(1) == pytest.approx({"island_birds": 8}, rel=0.01)
    assert (float(area.data.cost.sum()), set(area.regions)) == (pytest.approx(40, rel=0.01), {"West", "East"})


def test_units_keep_their_own_features_beside_maps_and_take_targets(area):
    files = {"reserve_units.gpkg": gpkg(HALVES, opp_cost=[1, 2], reef=[5, 7]), "kelp.tif": tif(ONES)}
    new, targets, _ = opened(files | {"targets.csv": "feature,share\nreef,50\nkelp,25\n"}, area=area)
    assert list(new.data.cost) == [1, 2]
    assert targets.targets == pytest.approx({"reef": 6, "kelp": 4})


def test_a_zipped_shapefile_is_one_row_and_can_be_given_its_system(tmp_path):
    layer(HALVES, cost=[1, 2], reef=[5, 7]).to_file(tmp_path / "bay.shp")
    (tmp_path / "bay.prj").unlink()
    files = {"bay.zip": zipped(contents(*tmp_path.iterdir()))}
    assert roles(files) == {"bay.zip/bay.shp": Role.UNITS}
    assert opened(files, crs="EPSG:32617")[0].crs.to_epsg() == 32617


def test_a_raster_beside_a_boundary_can_be_given_its_system():
    area, _ = opened({"boundary.gpkg": gpkg([BOX]), "kelp.tif": tif(ONES, crs=None)}, crs="EPSG:32617")
    assert area.share(1) == pytest.approx({"kelp": 16}, rel=0.01)


def test_no_row_is_passed_over_in_silence(tmp_path, area):
    files = {"cost.tif": tif(ONES), "reef.tif": tif(ONES), "kelp.tif": b"II*\0 cut short"}
    with pytest.raises(rl.InputError, match=r"kelp\.tif is not a whole.*Do not use"):
        opened(files)
    assert "Not used: 'kelp.tif'" in opened(files, [("kelp.tif", Role.UNUSED)])[-1]
    with pytest.raises(rl.InputError, match=r"Only one of .*reef\.tif.* “Cost”"):
        opened(files, [("kelp.tif", Role.UNUSED), ("reef.tif", Role.COST)])
    rl.MinSet(area, {"reef": 2}).solve().save(tmp_path / "plan.nc")
    files = contents(tmp_path / "plan.nc") | {"minutes.pdf": "minutes", "reef.tif": tif(ONES)}
    plan, said = opened(files)
    assert (plan.cost, said) == (3, "Not used: 'minutes.pdf', 'reef.tif'.")
    with pytest.raises(rl.InputError, match=r"reef\.tif' can only be"):
        opened(files, [("reef.tif", Role.AMOUNTS)])
    with pytest.raises(rl.InputError, match="not clear what to read"):
        opened({"minutes.pdf": "minutes"})


def test_a_loose_marxan_project():
    folder = rl.datasets.folder("kadavu_marxan")
    problem = read_upload(contents(folder / "input.dat", *folder.glob("input/*")), Reading())
    assert problem.targets == rl.read_marxan(folder).targets
