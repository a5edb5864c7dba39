"""Degrees, minutes and seconds in columns of their own, however the columns are called and the cells are typed."""

import pytest
from formats.samples import metres, write_sheet

from turncost_planner import InputError, load_mission
from turncost_planner.formats import read_mission

# Latitude and longitude, each as degrees, minutes and seconds.
ANGLES = [((47, 24, 36), (8, 30, 36)), ((47, 24, 37.3), (8, 30, 41.7)), ((47, 25, 0), (8, 30, 3.6))]
DMS, DM = "{id},{ad},{am},{as},{od},{om},{os}", "{id},{ad},{adm},{od},{odm}"
HEADER = "id,lat_d,lat_m,lat_s,lon_d,lon_m,lon_s"


def table(header, row):
    lines = [header]
    for index, pair in enumerate(ANGLES):
        values = {"id": f"T{index}"}
        for axis, (d, m, s) in zip("ao", pair, strict=True):
            values |= {f"{axis}d": d, f"{axis}m": m, f"{axis}s": s, f"{axis}dm": m + s / 60, axis: decimal(d, m, s)}
        lines.append(row.format_map(values))
    return "\n".join(lines) + "\n"


def decimal(d, m, s):
    return d + m / 60 + s / 3600


def assert_read(path, sign=1, **settings):
    mission, notes = read_mission(path, **settings)
    places = [metres(sign * decimal(*east), sign * decimal(*north), mission.origin) for north, east in ANGLES]
    assert [(spot.x, spot.y) for spot in mission.hotspots] == [pytest.approx(place, abs=1e-4) for place in places]
    assert [spot.id for spot in mission.hotspots] == ["T0", "T1", "T2"]
    return notes.warnings


@pytest.mark.parametrize(
    ("header", "row"),
    [
        (HEADER, DMS),
        ("id,LatD,LatM,LatS,LonD,LonM,LonS", DMS),
        ("id,LATDEG,LATMIN,LATSEC,LONGDEG,LONGMIN,LONGSEC", DMS),
        ("id,dlat,mlat,slat,dlon,mlon,slon", DMS),
        ("id,traplatdeg,traplatmin,traplondeg,traplonmin", DM),
        ("id,North,Min,East,Min", DM),
        ("id,deglat,minlat,seclat,deglong,minlong,seclong", DMS),
        ("id,lat_dd,lat_mm,lat_ss,long_dd,long_mm,long_ss", DMS),
        (
            "id,Trap Latitude Degrees,Trap Latitude Minutes,Trap Latitude Seconds,Lng Degrees,Lng Minutes,Lng Seconds",
            DMS,
        ),
        ("id,Lat (°),Lat ('),Lat (\"),Lon (°),Lon ('),Lon (\")", DMS),
        ("id,Latitude,min,sec,Longitude,min.1,sec.1", DMS),
        ("id,Latitude,,,Longitude,,", DMS),
        ("id,Latitude,Unnamed: 2,Unnamed: 3,Longitude,Unnamed: 5,Unnamed: 6", DMS),
        (",Latitude,,,Longitude,,\nid,D,M,S,D,M,S", DMS),
        ("id,lat,lat,lat,lon,lon,lon", DMS),
        ("id,lat1,lat2,lat3,lon1,lon2,lon3", DMS),
        ("id,latitud_grados,latitud_minutos,latitud_segundos,longitud_grados,longitud_minutos,longitud_segundos", DMS),
        ("id,Breite Grad,Breite Minuten,Breite Sekunden,Länge Grad,Länge Minuten,Länge Sekunden", DMS),
        ("id,N_deg,N_min,N_sec,E_deg,E_min,E_sec", DMS),
        ("lon_sec,lat_sec,id,lon_min,lat_min,lon_deg,lat_deg", "{os},{as},{id},{om},{am},{od},{ad}"),
        ("id,lat,lat_min,lon,lon_min", DM),
        ("id,Lat_Deg,Lat_DecMin,Long_Deg,Long_DecMin", DM),
        ("id,Latitude (degrees),Latitude (decimal minutes),Longitude (degrees),Longitude (decimal minutes)", DM),
        ("id,lat_d,lat_m,seconds_flown,lon_d,lon_m,species", "{id},{ad},{adm},5,{od},{odm},7"),
        (HEADER, "{id},{ad},{am},{as:.3E},{od},{om},{os:.3E}"),
        (HEADER + "\n-,-,m,s,-,m,s", DMS),
        (HEADER, "{id},{ad}.0,{am}.0,{as},{od}.0,{om}.0,{os}"),
        (HEADER, "{id},{ad}°,{am}',{as}\"N,E 00{od}º,{om}\N{PRIME},{os}\N{DOUBLE PRIME}"),
        (HEADER, "{id},{ad},{adm},0,{od},{odm},0"),
        ("id,lat,lon,lat_min,lon_min", "{id},{a},{o},47.3,8.4"),
        ("id,latitude,longitude,lat_d,lat_m,lon_d,lon_m", "{id},,,{ad},{adm},{od},{odm}"),
        ("id,gps", "{id},N{ad} {adm} E00{od} {odm}"),
    ],
)
def test_each_spelling_gives_the_same_places(write, header, row):
    warnings = assert_read(write("t.csv", table(header, row)))
    assert warnings == [] or "lat_min,lon_min takes those" in warnings[0]


@pytest.mark.parametrize(
    ("header", "row"),
    [
        (HEADER, "{id},-{ad},{am},{as},-{od},{om},{os}"),
        (HEADER, "{id},-{ad},-{am},-{as},-{od},-{om},-{os}"),
        (HEADER, "{id},S{ad},{am},{as},{od},{om},{os} W"),
        ("id,LatD,LatM,LatS,NS,LonD,LonM,LonS,EW", "{id},{ad},{am},{as},S,{od},{om},{os},W"),
        ("id,lat_d,lat_m,dir,lon_d,lon_m,dir", "{id},{ad},{adm},Sur,{od},{odm},Oeste"),
        ("id,q1,lat_d,lat_m,q2,lon_d,lon_m", "{id},S.,{ad},{adm},W.,{od},{odm}"),
        ("id,S_deg,S_min,S_sec,W_deg,W_min,W_sec", DMS),
        ("id,Lat (S),min,sec,Long (W),min,sec", DMS),
    ],
)
def test_the_sign_holds_for_the_whole_angle(write, header, row):
    assert assert_read(write("t.csv", table(header, row)), sign=-1) == []


def test_semicolons_and_workbooks(write, tmp_path):
    assert_read(write("t.csv", table(HEADER, DMS).replace(",", ";").replace(".", ",")))
    assert_read(
        write_sheet(tmp_path / "t.xlsx", table("Traps,Latitude,,,Longitude,,\nid,deg,min,sec,deg,min,sec", DMS))
    )


def test_a_sign_on_zero_degrees_and_seconds_rounded_up(write):
    assert load_mission(write("t.csv", f"{HEADER}\nA,51,29,60.0,-0,7,30\n")).origin == (51.5, -0.125)
    assert load_mission(write("t.csv", f"{HEADER}\nA,0,-7,30,32,.6,\n")).origin == (-0.125, 32.01)


def test_columns_can_be_chosen(write):
    assert assert_read(write("t.csv", table("id,a,b,c,d,e,f", DMS)), columns="a,b,c,d,e,f") == []
    both = write("t.csv", table(f"{HEADER},lat,lon", DMS + ",47.4,8.5"))
    assert "--columns lat_d,lon_d takes those" in " ".join(read_mission(both)[1].warnings)
    assert assert_read(both, columns="lat_d,lon_d") == []


@pytest.mark.parametrize(
    ("row", "fault"),
    [
        ("47,,,8,30,1", "the minutes of its latitude are empty"),
        ("47,,36,8,30,1", "the minutes of its latitude are empty"),
        ("47,24,36,8,30,NA", "the seconds of its longitude are empty"),
        ("47,74,36,8,30,1", "latitude '47 74 36' is not in degrees"),
        ("47,24.5,36,8,30,1", "latitude '47 24.5 36' is not in degrees"),
        ("47,2a,36,8,30,1", "latitude '47 2a 36' is not in degrees"),
    ],
)
def test_a_row_that_lacks_a_part_is_not_read_as_a_place_nearby(write, row, fault):
    assert f"line 5: {fault}" in assert_read(write("t.csv", table(HEADER, DMS) + f"T3,{row}\n"))[0]


def test_seconds_that_were_not_found_are_missed_aloud(write):
    notes = read_mission(write("t.csv", table(HEADER.replace("lon_s", "lon_sce"), DMS)))[1]
    assert "the longitude has only whole minutes" in notes.warnings[0]


def test_doubtful_columns_refuse_the_table(write):
    with pytest.raises(InputError, match="'lat_s' stands where the seconds of the latitude would, but 2 of"):
        load_mission(write("t.csv", table(HEADER, DMS) + "T3,47,24,75,8,30,1\nT4,47,24,98,8,30,1\n"))
    with pytest.raises(InputError, match="hemisphere of its longitude must be E or W, not 'O'"):
        load_mission(write("t.csv", "lat,lon,lon_hem\n19.4,99.1,O\n"))
