"""Which of a folder's stacked files are used."""

from dataclasses import replace

import crew
import numpy as np
import pytest

from bhtem.plugin.formats.stacked.dmp2 import read_dmp2
from bhtem.plugin.formats.stacked.pem import read_pem
from bhtem.plugin.formats.stacked.tem import read_tem
from bhtem.plugin.survey.sorting import sort_out

READERS = {".PEM": read_pem, ".dmp2": read_dmp2, ".tem": read_tem}
MANY = range(10, 200, 10)


def sort(folder, surveys, **options):
    paths = [survey.write(folder / name) for name, survey in surveys.items()]
    return sort_out([READERS[path.suffix](path) for path in paths], **options)


def used(sorting):
    return {file.path.name: len(file.stacks) for file in sorting.files}


def values(sorting):
    rows = [row for file in sorting.files for row in file.stacks]
    return sorted((row.station, row.component, *row.off_time.values.tolist()) for row in rows)


@pytest.mark.parametrize("seed", range(12))
def test_added_copies_and_versions_change_nothing(tmp_path, seed):
    rng = np.random.default_rng(seed)
    stations = MANY[: rng.integers(2, 10)]
    dumps = [
        crew.survey(axes, stations, rng.integers(2, 5), 100 * seed + n, stamped=seed % 2)
        for n, axes in enumerate(("Z", "XY"))
    ]
    finals = [dump.derotated().averaged() for dump in dumps]
    paths = [final.write(tmp_path / f"{n}.PEM") for n, final in enumerate(finals)]
    wanted = values(sort_out([read_pem(path) for path in paths]))
    paths += [dump.write(tmp_path / f"dump{n}.PEM") for n, dump in enumerate(dumps)]
    for number in range(8):
        dump, final = dumps[number % 2], finals[number % 2]
        version = [dump, dump.derotated(), dump.averaged(), final][rng.integers(4)]
        version = version.scaled(rng.choice([1, -1, 1.125, -0.86, 1e-3]))
        version = version.but(
            hole=rng.choice(["DH-01", "dh 1", "DH-01 " + ("z", "xy")[number % 2]])
        )
        version = version.bare() if rng.random() < 0.3 else version
        suffix = rng.choice(
            [".PEM", ".tem", ".dmp2"]
            if version.rows[0].stacks == 64 and not version.rows[0].derotated
            else [".PEM", ".tem"]
        )
        paths.append(
            version.write(tmp_path / f"{rng.integers(3)}" / f"{rng.integers(999)}{suffix}")
        )
    rng.shuffle(paths)
    sorting = sort_out([READERS[path.suffix](path) for path in paths])
    assert np.array([row[2:] for row in values(sorting)]) == pytest.approx(
        np.array([row[2:] for row in wanted]), abs=1e-5
    )
    assert len(sorting.uses) == len(paths)


@pytest.mark.parametrize("form", [".4f", ".2f", ".3e"])
def test_a_version_is_known_however_it_was_rounded(tmp_path, form):
    dump = crew.survey("XY")
    paths = [dump.write(tmp_path / "a.PEM", form)]
    paths.append(dump.derotated().averaged().scaled(1.1).write(tmp_path / "b.PEM", form))
    assert used(sort_out(list(map(read_pem, paths)))) == {"b.PEM": 8}


@pytest.mark.parametrize(
    "other",
    [
        {},
        {"day": 4},
        {"day": 4, "stations": range(80, 200, 10)},
        {"stations": range(15, 200, 10)},
        {"loop": "L2"},
        {"time_base": 50},
        {"hole": "DH-02"},
    ],
    ids=str,
)
@pytest.mark.parametrize("repeats", [1, 4])
def test_another_measurement_is_kept_whole(tmp_path, other, repeats):
    first = crew.survey(stations=MANY, repeats=repeats)
    second = crew.survey(**{"stations": MANY, **other}, repeats=repeats, seed=1)
    sorting = sort(tmp_path, {"a.PEM": first, "b.PEM": second})
    assert used(sorting) == {"a.PEM": len(first.rows), "b.PEM": len(second.rows)}
    assert sorting.warnings == []


def test_the_least_processed_version_borrows_its_geometry(tmp_path):
    dump = crew.survey("XY")
    folder = {"f.PEM": dump.derotated().averaged(), "d.PEM": dump, "r.dmp2": dump, "m.tem": dump}
    sorting = sort(tmp_path, folder, least=True)
    assert used(sorting) == {"r.dmp2": 24}
    assert sorting.files[0].holes[0].position(100) == pytest.approx(crew.position(100))
    assert "hole and loop came from f.PEM" in sorting.uses[2].reason


def test_maxwells_u_and_v_do_not_pass_for_derotated(tmp_path):
    dump = crew.survey("XY")
    assert used(sort(tmp_path, {"a.tem": dump.averaged(), "b.PEM": dump})) == {"b.PEM": 24}
    assert used(sort(tmp_path, {"a.tem": dump.derotated(), "b.PEM": dump})) == {"a.tem": 24}


@pytest.mark.parametrize("axes", ["Z", "XY"])
@pytest.mark.parametrize(("factor", "words"), [(-1, "in polarity"), (1.2, "by a factor of 1.2")])
def test_of_equal_versions_the_one_that_fits_the_primary_is_used(tmp_path, axes, factor, words):
    dump = crew.survey(axes)
    sorting = sort(tmp_path, {"a.PEM": dump.scaled(factor), "b.PEM": dump})
    assert list(used(sorting)) == ["b.PEM"]
    assert words in sorting.warnings[0]


def test_a_noted_correction_is_further_processing(tmp_path):
    dump = crew.survey()
    noted = dump.scaled(1.2).but(notes=("Data scaled by coil area change of 3000/2500",))
    assert list(used(sort(tmp_path, {"a.PEM": dump, "b.PEM": noted}))) == ["b.PEM"]


def test_two_edits_of_one_dump_are_versions(tmp_path):
    dump = crew.survey(stations=MANY, repeats=4)
    edits = {"a.PEM": dump.averaged(), "b.PEM": dump.only(lambda row: row.number % 4).averaged()}
    sorting = sort(tmp_path, edits)
    assert len(used(sorting)) == 1
    assert "differ in some readings" in sorting.warnings[0]


def test_time_stamps_betray_a_version_whose_values_were_smoothed(tmp_path):
    dump = crew.survey(stamped=True)
    rows = [
        replace(row, values=np.convolve(row.values, [0.1, 0.8, 0.1], "same")) for row in dump.rows
    ]
    assert len(used(sort(tmp_path, {"a.PEM": dump, "b.PEM": dump.but(rows=rows)}))) == 1


def test_corrected_depths_make_no_new_stations(tmp_path):
    dump = crew.survey()
    shifted = dump.but(rows=[replace(row, station=row.station - 2) for row in dump.rows])
    assert used(sort(tmp_path, {"a.PEM": dump, "b.PEM": shifted.averaged()})) == {"b.PEM": 4}


def test_stations_edited_out_stay_out_but_a_second_day_does_not(tmp_path):
    dump = crew.survey(stations=MANY)
    edited = dump.only(lambda row: row.station not in (10, 90)).averaged()
    sorting = sort(tmp_path, {"dump.PEM": dump, "final.PEM": edited})
    assert used(sorting) == {"final.PEM": 17}
    assert "10, 90 m" in sorting.warnings[0]
    first_day = dump.only(lambda row: row.station <= 100).averaged()
    sorting = sort(tmp_path, {"dump.PEM": dump, "final.PEM": first_day})
    assert used(sorting) == {"dump.PEM": 27, "final.PEM": 10}
    assert "110 to 190 m" in sorting.warnings[0]


def test_days_that_were_merged_are_used_once(tmp_path):
    days = [
        crew.survey(stations=own, seed=n, day=n + 1) for n, own in enumerate([MANY[:9], MANY[8:]])
    ]
    final = days[0].but(rows=days[0].rows + days[1].rows).averaged()
    assert used(sort(tmp_path, {"1.PEM": days[0], "2.dmp2": days[1], "f.PEM": final})) == {
        "f.PEM": 19
    }


def test_each_probe_of_a_file_is_judged_alone(tmp_path):
    dump = crew.survey("XYZ")
    final = dump.only(lambda row: row.axis == "Z").averaged()
    sorting = sort(tmp_path, {"all.PEM": dump, "z.PEM": final})
    assert used(sorting) == {"all.PEM": 24, "z.PEM": 4}
    assert sorting.uses[0].reason.startswith("only X and Y")


def test_a_renamed_version_is_known_but_a_plain_copy_is_only_reported(tmp_path):
    dump = crew.survey(hole="north", loop="big")
    final = dump.averaged().but(hole="DH-01", loop="L1")
    assert used(sort(tmp_path, {"a.dmp2": dump, "b.PEM": final})) == {"b.PEM": 4}
    sorting = sort(tmp_path, {"a.PEM": final, "b.PEM": final.but(hole="DH-02")})
    assert len(used(sorting)) == 2
    assert "hold the same readings" in sorting.warnings[0]


def test_a_suffix_is_dropped_unless_it_is_another_collar(tmp_path):
    xy, z = crew.survey("XY"), crew.survey(seed=1, hole="DH-01z")
    for other, names in ((z.bare(), 1), (z.but(collar=crew.COLLAR + 500), 2)):
        sorting = sort(tmp_path, {"xy.PEM": xy, "z.PEM": other})
        assert len({file.stacks[0].hole for file in sorting.files}) == names


def test_two_loops_of_one_name_are_kept_apart(tmp_path):
    east = crew.survey(seed=1, corners=crew.LOOP + np.array([300, 0, 0]))
    sorting = sort(tmp_path, {"a.PEM": crew.survey(), "b.PEM": east})
    assert [(f.stacks[0].loop, f.loops[0].name) for f in sorting.files] == [
        ("L1", "L1"),
        ("L1 (2)", "L1 (2)"),
    ]


@pytest.mark.parametrize("name", ["pp.PEM", "DH-01 soa.PEM", "0825.PEM"])
def test_a_test_of_the_probe_is_left_out(tmp_path, name):
    still = crew.survey(stations=(1,), seed=1).bare().scaled(50)
    test = still.but(rows=[replace(row, station=10 * n) for n, row in enumerate(still.rows)])
    sorting = sort(tmp_path, {name: test, "z.PEM": crew.survey()})
    assert used(sorting) == {"z.PEM": 12}
    assert sorting.uses[0].kind == "test of the probe"


@pytest.mark.parametrize("name", ["upper.PEM", "pp.PEM"])
def test_a_short_survey_from_the_collar_is_no_test(tmp_path, name):
    top = crew.survey(stations=(0, 30, 60), seed=1)
    assert len(used(sort(tmp_path, {name: top, "z.PEM": crew.survey(stations=(90, 120))}))) == 2


def test_a_short_file_named_as_a_test_is_left_out_or_reported(tmp_path):
    still = crew.survey(stations=(40,), seed=1)
    assert used(sort(tmp_path, {"soa.PEM": still, "z.PEM": crew.survey()})) == {"z.PEM": 12}
    sorting = sort(tmp_path, {"soa.PEM": still})
    assert used(sorting) == {"soa.PEM": 3}
    assert "is named as a test" in sorting.warnings[0]


@pytest.mark.parametrize("repeats", [1, 3])
@pytest.mark.parametrize("again", [MANY, MANY[4:7]], ids=len)
def test_two_readings_of_a_station_that_were_averaged_are_used_once(tmp_path, repeats, again):
    first = crew.survey(stations=MANY, repeats=repeats)
    second = crew.survey(stations=again, repeats=repeats, seed=1, day=4)
    final = first.but(rows=first.rows + second.rows).averaged()
    folder = {"a.PEM": first, "b.PEM": second, "f.PEM": final}
    sorting = sort(tmp_path, folder)
    assert used(sorting) == {"f.PEM": 19}
    assert sorting.uses[1].reason == "averaged with other files into f.PEM"
    least = sort(tmp_path, folder, least=True)
    assert used(least) == {"a.PEM": len(first.rows), "b.PEM": len(second.rows)}


@pytest.mark.parametrize(("factor", "words"), [(1, "rejected in editing"), (2, "a factor of 2")])
def test_a_reading_that_the_final_file_leaves_out_is_kept_with_a_warning(tmp_path, factor, words):
    dump, again = crew.survey(), crew.survey(seed=1, day=4).scaled(factor)
    sorting = sort(tmp_path, {"a.PEM": dump, "b.PEM": again, "f.PEM": dump.averaged()})
    assert used(sorting) == {"b.PEM": 12, "f.PEM": 4}
    assert words in sorting.warnings[0]


def test_two_averaged_passes_of_one_day_are_both_kept(tmp_path):
    first, second = (crew.survey(stations=MANY, seed=seed) for seed in (0, 1))
    edited = second.only(lambda row: row.number != 6)
    sorting = sort(tmp_path, {"a.PEM": first.averaged(), "b.PEM": edited.averaged()})
    assert used(sorting) == {"a.PEM": 19, "b.PEM": 19}


def test_a_dump_taken_at_midday_gives_way_to_that_of_the_evening(tmp_path):
    down, up = crew.survey(), crew.survey(stations=(80, 60, 40, 20), seed=1)
    both = down.but(rows=down.rows + [replace(r, number=r.number + 12) for r in up.rows])
    sorting = sort(tmp_path, {"a.PEM": down, "b.PEM": both})
    assert (used(sorting), sorting.warnings) == ({"b.PEM": 24}, [])


@pytest.mark.parametrize("suffix", [".PEM", ".tem"])
@pytest.mark.parametrize(("stretch", "shift"), [(1, 10), (1.01, 0), (1, -1.5)])
def test_depths_may_be_shifted_or_stretched(tmp_path, suffix, stretch, shift):
    dump = crew.survey(stations=MANY)
    rows = [replace(row, station=row.station * stretch + shift) for row in dump.averaged().rows]
    sorting = sort(tmp_path, {"a.PEM": dump, f"b{suffix}": dump.but(rows=rows, day=9)})
    assert used(sorting) == {f"b{suffix}": 19}
    assert "Check which depths are right" in sorting.warnings[0]


@pytest.mark.parametrize("wrong", [{"hole": "north"}, {"loop": "big"}, {"time_base": 50}], ids=str)
def test_days_under_a_wrong_heading_give_way_to_their_final_file(tmp_path, wrong):
    dump = crew.survey(stations=MANY)
    days = {
        "a.dmp2": dump.only(lambda row: row.station < 100).but(day=1, **wrong),
        "b.dmp2": dump.only(lambda row: row.station >= 100).but(day=2, **wrong),
    }
    sorting = sort(tmp_path, {**days, "f.PEM": dump.averaged()})
    assert used(sorting) == {"f.PEM": 19}
    assert len(sorting.warnings) == 2


def test_modelled_surveys_with_no_noise_are_not_taken_for_each_other(tmp_path):
    def clean(survey):
        values = np.append(1000, crew.secondary(0)[0])
        return survey.but(rows=[replace(r, values=values * r.station) for r in survey.rows])

    folder = {
        "a.PEM": clean(crew.survey()),
        "infill.PEM": clean(crew.survey(stations=(30, 50, 70, 90))),
        "other.PEM": clean(crew.survey(hole="DH-02", repeats=1)),
    }
    assert used(sort(tmp_path, folder)) == {"a.PEM": 12, "infill.PEM": 12, "other.PEM": 4}
