from contextlib import nullcontext

import pytest

from turncost_planner.formats import read_mission
from turncost_planner.formats.parsing.gdal_raster import RasterProcess


@pytest.fixture(scope="session")
def gdal():
    with RasterProcess() as process:
        yield process


@pytest.fixture
def read(write, gdal, monkeypatch):
    """Read the site with a terrain. All tests share one real GDAL process, since starting it is most of the work."""
    from formats.hills import SITE

    monkeypatch.setattr("turncost_planner.formats.site.terrain.reader.RasterProcess", lambda: nullcontext(gdal))

    def read(terrain, keys=(), **flags):
        return read_mission(write("site.json", SITE | dict(keys)), terrain=terrain, **flags)

    return read
