import pytest

import support
from bhtem.plugin import limits
from bhtem.plugin.errors import BhtemError
from bhtem.plugin.formats.geometry.holes import SURVEYS
from bhtem.plugin.formats.geometry.loops import VERTICES, loops_of_table, read_tx
from bhtem.plugin.formats.index import READINGS, row_values
from bhtem.plugin.formats.samples.coils import COIL, coil_response
from bhtem.plugin.formats.schedule import SCHEDULE, read_schedule
from bhtem.plugin.formats.text.dates import parse_moment
from bhtem.plugin.formats.text.decoding import to_number
from bhtem.plugin.formats.text.tables import read_table
from bhtem.plugin.formats.text.writing import write_table

CLEAN = "hole,depth,azimuth,dip\nÉté-1,0,45.5,-60\nÉté-1,1524.5,47,-58.25\n"
EXPECTED = [("Été-1", 0, 45.5, -60), ("Été-1", 1524.5, 47, -58.25)]
BODY = CLEAN.partition("\n")[2]
VARIANTS = {
    **{
        name: CLEAN.encode(name)
        for name in ("utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1252")
    },
    "crlf": CLEAN.replace("\n", "\r\n"),
    "cr": CLEAN.replace("\n", "\r"),
    "tabs": CLEAN.replace(",", "\t"),
    "blanks": CLEAN.replace(",", "   "),
    "decimal commas": CLEAN.replace(",", ";").replace(".", ","),
    "title rows": "Survey of 2020, north grid\n\n,,,\n" + CLEAN,
    "blank rows": CLEAN.replace("\n", "\n,,,\n\n"),
    "usual names": "BHID,AT,Azim,Inclination\n" + BODY,
    "units": "Hole ID,Depth (m),AZIMUTH [deg],dip_deg\n" + BODY,
    "a row of units": "hole,depth,azimuth,dip\n,m,deg,deg\n" + BODY,
    "feet": CLEAN.replace("depth", "depth (ft)").replace("1524.5", repr(1524.5 / 0.3048)),
    "typed as text": CLEAN.replace("45.5", "'45.5")
    .replace("-60", " \u221260\u00b0")
    .replace("1524.5", '"1,524.5"'),
    "totals": CLEAN + "Total,1524.5,92.5,-118.25\n",
    "no units stated": "hole,depth,azimuth,dip\n-,-,-,-\n" + BODY,
    "a stray byte": b"\xb0\n" + CLEAN.encode(),
    "a note at the foot": CLEAN + "Surveyed by gyro in May\n",
}


def surveys(path):
    return [
        (row.text("hole"), *(round(row.number(name), 9) for name in ("depth", "azimuth", "dip")))
        for row in read_table(path, SURVEYS)
    ]


def saved(tmp_path, content, name="holes.csv"):
    (tmp_path / name).write_bytes(content if isinstance(content, bytes) else content.encode())
    return tmp_path / name


@pytest.mark.parametrize("name", VARIANTS)
def test_tables_as_people_save_them(tmp_path, name):
    assert surveys(saved(tmp_path, VARIANTS[name])) == EXPECTED


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (CLEAN.replace("-60", "-6o"), 'row 2: dip "-6o" is not a number'),
        (CLEAN.replace("azimuth", "way"), "no column for azimuth"),
        (CLEAN.replace("depth", "depth (chains)"), 'unit "chains"'),
        (CLEAN.replace(".", ","), "decimal commas"),
        ("hole;depth;azimuth;dip\nH;1,234;4;5\n", "decimals or thousands"),
        ("hole,depth,azimuth,dip,Dip\nH,1,2,3,4\n", "two columns"),
        ("", "empty"),
        (b"\x89PNG\r\n\x1a\n\x00\x00", "not a text file"),
    ],
)
def test_what_is_wrong_or_ambiguous_is_named(tmp_path, content, message):
    with pytest.raises(BhtemError, match=f"holes.csv.*{message}"):
        surveys(saved(tmp_path, content))


def test_a_file_past_the_limit_is_refused_unread(tmp_path):
    with (tmp_path / "huge.csv").open("wb") as file:
        file.truncate(limits.TEXT_BYTES + 1)
    with pytest.raises(BhtemError, match="more than the limit"):
        surveys(tmp_path / "huge.csv")


def test_users_text_stays_text_and_comes_back(tmp_path):
    names = ["=1+1", "@SUM(A1)", "-DH", 'a,"b"', "Été"]
    write_table(
        tmp_path / "t.csv",
        ["hole", "depth", "azimuth", "dip"],
        [[n, 1.0, 2.0, -3.0] for n in names],
    )
    assert not any(
        line[0] in "=@-" for line in (tmp_path / "t.csv").read_text("utf-8-sig").splitlines()
    )
    assert [row[0] for row in surveys(tmp_path / "t.csv")] == names


@pytest.mark.parametrize(
    ("content", "read"),
    [
        (CLEAN, surveys),
        (
            "file,station,sample_rate\na.npy,10.5,24000\n",
            lambda p: [row_values(r, READINGS) for r in read_table(p, READINGS)],
        ),
        (
            "loop,x,y,z\nL,0,0,1\nL,9.5,0,1\nL,9,9,2\n",
            lambda p: loops_of_table(read_table(p, VERTICES), 1),
        ),
        ("/a loop\n0 0 1\n9.5 0 1\n9 9 2\n", read_tx),
        (
            "frequency,real,imaginary\n1,90.5,20\n10,99,2\n",
            lambda p: coil_response(read_table(p, COIL)),
        ),
        (
            "period,start,end,zone\nquiet,2020-05-01 22:00,2020-05-02 06:00,UTC-4\n",
            lambda p: read_schedule(read_table(p, SCHEDULE)),
        ),
    ],
    ids=["surveys", "index", "loop", "tx", "coil", "schedule"],
)
def test_damage_gives_only_our_errors(tmp_path, content, read):
    support.assert_only_our_errors(saved(tmp_path, content), read, count=300)


@pytest.mark.parametrize(
    ("text", "zone"),
    [
        ("2016-07-26 23:05:20", "UTC"),
        ("2016-07-26T23:05:20Z", ""),
        ("26.07.2016 19:05:20", "-04:00"),
        ("7/26/2016 7:05:20 PM", "America/Toronto"),
        ("2016/07/27 07:05:20 +0800", "UTC"),
    ],
)
def test_clock_times(text, zone):
    assert parse_moment(text, zone).utc() == 1_469_574_320


@pytest.mark.parametrize(
    ("text", "zone", "message"),
    [
        ("23:05", "", "no time zone"),
        ("23:05", "CST", "unknown"),
        ("01/02/2016 3:00", "UTC", "day or the month"),
        ("25:61", "UTC", "not a time"),
    ],
)
def test_doubtful_times_are_refused(text, zone, message):
    with pytest.raises(BhtemError, match=message):
        parse_moment(text, zone)


def test_a_daily_period_passes_midnight(tmp_path):
    (night,) = read_schedule(
        read_table(saved(tmp_path, "period,start,end\nnight,22:00,06:00\n"), SCHEDULE), "+02:00"
    )
    day = 20_000 * 86_400
    assert (day + 20 * 3600, day + 28 * 3600) in list(night.spans(day, day + 86_399))


def test_full_width_digits():
    assert to_number("\uff0d\uff16\uff10\uff0e\uff15") == -60.5
