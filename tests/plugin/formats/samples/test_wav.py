import struct

import numpy as np
import pytest

from bhtem.plugin.errors import BhtemError
from bhtem.plugin.formats.samples.recordings import open_channels

COUNTS = np.random.default_rng(0).integers(-(2**23), 2**23, 2000)
SHORTS = (COUNTS >> 8).astype("<i2")
LIST = b"LIST" + struct.pack("<I", 14) + b"INFOISFT\x02\x00\x00\x00a\x00"


def wav(path, samples, *, stated=None, after=b"", bits=None, extensible=False):
    width = samples.itemsize
    layout = struct.pack("<HIIH", 1, 100, 100 * width, width)
    if extensible:
        layout = b"\xfe\xff" + layout + struct.pack("<HHHIH14x", 8 * width, 22, bits, 0, 1)
    else:
        layout = b"\x01\x00" + layout + struct.pack("<H", bits or 8 * width)
    size = samples.nbytes if stated is None else stated
    body = b"WAVEfmt " + struct.pack("<I", len(layout)) + layout
    body += b"data" + struct.pack("<I", size) + samples.tobytes() + after
    path.write_bytes(b"RIFF" + struct.pack("<I", len(body)) + body)
    (series,) = open_channels(path)
    return series


@pytest.mark.parametrize("after", [b"", LIST])
@pytest.mark.parametrize("stated", [None, 0, 2000, 3998, 9000, 2**31 - 1, 2**32 - 1])
def test_a_wrong_length_is_read_whole_and_said(tmp_path, stated, after):
    series = wav(tmp_path / "a.wav", SHORTS, stated=stated, after=after)
    assert np.array_equal(series.read(0, series.count), SHORTS)
    assert ["All 20 s" in note for note in series.notes] == [True] * (stated is not None)


def test_a_file_that_lost_its_end_is_refused(tmp_path):
    wav(tmp_path / "a.wav", SHORTS)
    (tmp_path / "a.wav").write_bytes((tmp_path / "a.wav").read_bytes()[:-500])
    with pytest.raises(BhtemError, match="cut short"):
        open_channels(tmp_path / "a.wav")


@pytest.mark.parametrize("extensible", [True, False])
@pytest.mark.parametrize(
    "stored", [COUNTS << 8, COUNTS, COUNTS % 2**24], ids=["top", "low", "bare"]
)
def test_24_valid_bits_in_32(tmp_path, stored, extensible):
    series = wav(tmp_path / "a.wav", stored.astype("<i4"), bits=24, extensible=extensible)
    assert np.array_equal(series.read(0, series.count), COUNTS)
