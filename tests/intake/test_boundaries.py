import io
import json
import socket
import sqlite3
import zipfile
from contextlib import closing

import geopandas as gpd
import pytest
from shapely import box

from epora_core.geography import place_shapes
from epora_core.intake import preview
from tests.intake.building import (
    answered,
    as_xlsx,
    build,
    capacities,
    problem,
    read,
    scenario,
    source,
)

# Three wards in a row, and an island.
WARDS = gpd.GeoDataFrame(
    {"code": ["01", "02", "03", "04"], "name": ["Ash", "Birch", "Cedar", "Île"]},
    geometry=[box(x, 45, x + 0.25, 45.25) for x in (-93, -92.75, -92.5, -91)],
    crs=4326,
)
TABLES = {
    "supply": "ward,capacity\n1,5\n4,5\n",
    "demand": "location,demand\nAsh,1\nBIRCH,1\nCedar,1\nIle,1\n",
    "targets": "group,target\nA,1\n",
}


def zipped(files):
    data = io.BytesIO()
    with zipfile.ZipFile(data, "w") as archive:
        for name, content in files.items():
            archive.writestr(name, content)
    return data.getvalue()


def saved(folder, ending, crs=26915):
    WARDS.to_crs(crs).to_file(folder / f"wards.{ending}")
    return {f"maps/{path.name}": path.read_bytes() for path in folder.iterdir()}


@pytest.mark.parametrize("crs", [4326, 26915, 3857])
@pytest.mark.parametrize("ending", ["geojson", "gpkg", "shp"])
def test_each_format_in_any_crs(tmp_path, ending, crs):
    files = saved(tmp_path, ending, crs)
    data = zipped(files) if ending == "shp" else files[f"maps/wards.{ending}"]
    instance, _ = build(**TABLES, boundaries=data)
    assert instance.places.names == ("Ash", "Birch", "Cedar", "Île")
    assert instance.reach.toarray().tolist() == [[1, 0], [1, 0], [0, 0], [0, 1]]
    assert place_shapes(instance.places)[0].bounds == pytest.approx((-93, 45, -92.75, 45.25), abs=1e-4)


def test_unmatched_labels_and_the_choice_of_property():
    files = {**TABLES, "boundaries": WARDS.to_json(drop_id=True)}
    assert problem(**{**files, "supply": "location,capacity\nAsh,1\nCeder,1\n"}).question.options == ("Cedar",)
    assert preview("boundaries", scenario(**files)).columns == {"location": "name", "name": "name"}
    rival = WARDS.assign(other=["4", "3", "2", "1"]).to_json(drop_id=True)
    files = {**TABLES, "demand": "location,demand\n2,1\n", "boundaries": rival}
    assert capacities(answered("code", **files)) == {"01": 5, "04": 5}


def test_sites_are_placed_by_their_coordinates():
    files = {**TABLES, "supply": "site,lat,lon,capacity\nVan,45.1,-92.6,5\n"}
    assert capacities(read(**files, boundaries=WARDS.to_json())) == {"Birch": 5}


def test_a_file_of_several_states_is_cut_to_the_one_chosen():
    both = WARDS.assign(name=["Ash", "Birch", "Ash", "Birch"], STATEFP=["27", "27", "55", "55"])
    dataset = read(
        "location,capacity\nAsh,1\n",
        "location,demand\nBirch,1\n",
        TABLES["targets"],
        boundaries=both.to_json(),
        state="MN",
    )
    assert dataset.places.lon.tolist() == [-92.875, -92.625]


def test_several_layers_are_asked_about(tmp_path):
    WARDS.to_file(tmp_path / "both.gpkg", layer="new")
    WARDS[:1].to_file(tmp_path / "both.gpkg", layer="old")
    assert len(answered("new", **TABLES, boundaries=(tmp_path / "both.gpkg").read_bytes()).places) == 4


def test_a_projected_shapefile_needs_its_prj(tmp_path):
    files = saved(tmp_path, "shp")
    del files["maps/wards.prj"]
    assert problem(**TABLES, boundaries=zipped(files)).code == "not_degrees"


def test_links_to_other_files_are_never_followed(tmp_path):
    files = saved(tmp_path, "shp")
    link = (
        "<OGRVRTDataSource><OGRVRTLayer name='wards'>"
        f"<SrcDataSource>{tmp_path}/wards.shp</SrcDataSource></OGRVRTLayer></OGRVRTDataSource>"
    )
    linked_crs = {
        **json.loads(WARDS.to_json()),
        "crs": {"type": "link", "properties": {"href": f"{tmp_path}/wards.prj"}},
    }
    grid = (
        files["maps/wards.prj"][:-1] + f',EXTENSION["PROJ4","+proj=utm +zone=15 +nadgrids={tmp_path}/grid"]]'.encode()
    )
    for data, cause in (
        (link, "not_boundaries"),
        (zipped({**files, "maps/wards.shp": link}), "not_boundaries"),
        (json.dumps(linked_crs), "unknown_coordinate_system"),
        (zipped({**files, "maps/wards.prj": grid}), "linked_coordinate_system"),
    ):
        assert problem(**TABLES, boundaries=data).code == cause


def test_addresses_in_files_are_never_fetched(tmp_path):
    with socket.create_server(("127.0.0.1", 0)) as server:
        server.setblocking(False)
        address = f"http://127.0.0.1:{server.getsockname()[1]}/wards"
        linked = {**json.loads(WARDS.to_json()), "crs": {"type": "link", "properties": {"href": address}}}
        files = saved(tmp_path, "shp")
        for data in (address, f"/vsicurl/{address}.shp", json.dumps(linked)):
            assert problem(**TABLES, boundaries=data).file == "boundaries.csv"
        assert "coordinate system" in problem(**TABLES, boundaries=zipped({**files, "maps/wards.prj": address})).message
        book = as_xlsx({"S": [["location", "capacity"], [27053, f'=WEBSERVICE("{address}")']]})
        assert "no value" in problem(source(book, columns={"capacity": "capacity"})).message
        with pytest.raises(BlockingIOError):
            server.accept()


def test_damaged_json_names_its_line():
    assert "line 2" in problem(**TABLES, boundaries='{"type":\n"FeatureCollection",}').message


def test_a_geopackage_view_is_refused(tmp_path):
    saved(tmp_path, "gpkg")
    with closing(sqlite3.connect(tmp_path / "wards.gpkg")) as database:
        database.executescript(
            "CREATE VIEW seen AS SELECT * FROM wards; UPDATE gpkg_geometry_columns SET table_name = 'seen'"
        )
    assert problem(**TABLES, boundaries=(tmp_path / "wards.gpkg").read_bytes()).code == "computed_layer"


def test_points_are_not_boundaries():
    points = WARDS.set_geometry(WARDS.representative_point()).to_json()
    assert problem(**TABLES, boundaries=points).code == "no_polygons"
