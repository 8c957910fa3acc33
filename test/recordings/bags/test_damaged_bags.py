import sqlite3
from contextlib import closing

import pytest
from bag_making import opened, ranged, write_bag

from indoor_loc.errors import InputError

RANGES = [ranged(n / 10, str(n % 4), 1 + n % 64) for n in range(2000)]


def storage_of(bag):
    return next(file for file in bag.glob("run.*")) if bag.is_dir() else bag


@pytest.mark.parametrize(
    ("form", "compression"),
    [
        ("ros1", None),
        ("ros1", "BZ2"),
        ("ros1", "LZ4"),
        ("mcap", None),
        ("mcap", "MESSAGE"),
        ("sqlite3", None),
    ],
)
def test_a_truncated_bag_gives_its_start_and_a_warning(tmp_path, form, compression):
    bag = write_bag(tmp_path, RANGES, form, compression)
    whole, file = list(opened(bag).readings()), storage_of(bag)
    data = file.read_bytes()
    file.write_bytes(cut := data[: len(data) * 6 // 10])
    recording = opened(bag)
    start = list(recording.readings())
    assert 0.4 * len(whole) < len(start) < len(whole)
    assert start == whole[: len(start)]
    assert any("truncated" in notice for notice in recording.notices)
    assert file.read_bytes() == cut


@pytest.mark.parametrize(("form", "compression"), [("ros1", None), ("mcap", "STORAGE")])
def test_losing_only_the_index_loses_no_message(tmp_path, form, compression):
    bag = write_bag(tmp_path, RANGES[:200], form, compression)
    storage_of(bag).write_bytes(storage_of(bag).read_bytes()[:-60])
    assert len(list(opened(bag).readings())) == 200


def test_a_long_sqlite_bag_survives_the_loss_of_its_inner_pages(tmp_path):
    # Small pages make the table three levels deep, and long ids make messages overflow them.
    bag = write_bag(tmp_path, [ranged(n / 10, "x" * (n % 7) ** 4, n) for n in range(1500)], "sqlite3")
    with closing(sqlite3.connect(file := bag / "run.db3")) as database:
        database.executescript("PRAGMA journal_mode = DELETE; PRAGMA page_size = 512; VACUUM")
    (bag / "mapping.yaml").write_text("topics: {/range: standard}")
    whole = list(opened(bag).readings())
    data = file.read_bytes()
    start = data.index(b"x" * 100)
    file.write_bytes(data[: start + (len(data) - start) // 2])
    part = list(opened(bag).readings())
    assert 500 < len(part) < len(whole)
    assert set(part) < set(whole)


def test_split_files_without_metadata_are_all_read(tmp_path):
    bag = write_bag(tmp_path / "a", RANGES[:10])
    (bag / "metadata.yaml").unlink()
    (bag / "run.mcap").rename(bag / "run_9.mcap")
    (write_bag(tmp_path / "b", RANGES[10:30]) / "run.mcap").rename(bag / "run_10.mcap")
    (bag / "run_11.mcap").touch()
    recording = opened(bag)
    assert [reading.distance for reading in recording.readings()] == list(range(1, 31))
    assert all(word in "".join(recording.notices) for word in ("no metadata.yaml", "run_11.mcap"))


def test_a_missing_part_is_named_and_an_unlisted_file_is_left_alone(tmp_path):
    bag = write_bag(tmp_path / "a", RANGES[:10])
    (write_bag(tmp_path / "b", RANGES[10:30]) / "run.mcap").rename(bag / "other.mcap")
    listed = "rosbag2_bagfile_information: {relative_file_paths: [run.mcap, lost.mcap]}"
    (bag / "metadata.yaml").write_text(listed)
    recording = opened(bag)
    assert len(list(recording.readings())) == 10
    assert "lost.mcap" in recording.notices[-1]


def test_a_garbled_message_is_skipped_and_counted(tmp_path):
    garbled = 0.0, "/range", "sensor_msgs/msg/Range", b"\0\1\0\0\xff"
    recording = opened(write_bag(tmp_path, [garbled, *RANGES[:5]]))
    assert len(list(recording.readings())) == 5
    assert "skipped 1 messages" in recording.notices[-1]


@pytest.mark.parametrize("content", [b"", b"t,x\n", b"#ROSBAG V2.0\n\xff\xff\xff\xff", b"SQLite format 3\0"])
def test_a_file_with_nothing_readable_is_named(tmp_path, content):
    (tmp_path / "run.bag").write_bytes(content)
    with pytest.raises(InputError, match=r"run\.bag: (is not a|holds no)"):
        opened(tmp_path / "run.bag")
