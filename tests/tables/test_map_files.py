"""Images and text maps: their stored values, and what they say of cells without data."""

import io
import struct
import zlib

import numpy as np
import pandas as pd
import pytest
import tifffile
from numpy.testing import assert_array_equal
from PIL import Image

import lookalike as la

LEVELS = np.arange(30).reshape(5, 6) % 4
HOLE = LEVELS == 2
LOWEST = np.finfo(np.float32).min


def holed(values, hole=HOLE):
    return np.where(hole, np.nan, values)


def tiff(values, no_data=None, metadata=None, **options):
    tags = [
        (tag, "s", 0, text, True) for tag, text in ((42113, no_data), (42112, metadata)) if text
    ]
    tifffile.imwrite(file := io.BytesIO(), values, extratags=tags, metadata=None, **options)
    return file.getvalue()


def png(values, depth, colour_type=0, **chunks):
    """Written by hand, since Pillow writes few of the depths."""
    bits = (values.reshape(len(values), -1, 1) >> np.arange(depth)[::-1]) & 1
    lines = np.pad(np.packbits(bits.reshape(len(values), -1), axis=1), ((0, 0), (1, 0)))
    header = struct.pack(">IIBBBBB", *values.shape[1::-1], depth, colour_type, 0, 0, 0)
    chunks = {"IHDR": header, **chunks, "IDAT": zlib.compress(lines.tobytes()), "IEND": b""}
    content = b"\x89PNG\r\n\x1a\n"
    for name, data in chunks.items():
        named = name.encode() + data
        content += struct.pack(">I", len(data)) + named + struct.pack(">I", zlib.crc32(named))
    return content


def npy(values):
    np.save(file := io.BytesIO(), values)
    return file.getvalue()


@pytest.mark.parametrize("code", ["nan", "-9999", "256", "0.5", "-3.40282e+38"])
def test_a_code_that_the_type_cannot_hold_marks_nothing(read_noting, code):
    values = np.arange(256, dtype=np.uint8).reshape(16, 16)
    assert_array_equal(read_noting(tiff(values, code))[0], values)


@pytest.mark.parametrize(
    ("dtype", "stored", "code"),
    [
        ("f4", LOWEST, "-3.40282e+38"),
        ("f4", LOWEST, "-3.4028234663852886e+38"),
        ("f4", -3.4e38, "-3.4e+38"),
        ("f8", LOWEST, "-3.402823e+38"),
        ("f8", np.finfo(float).min, "-1.79769313486232e+308"),
        ("f4", -999.9, "-999.9"),
        ("f4", -np.inf, "-inf"),
        ("i2", -9999, "-9999.0"),
    ],
)
def test_a_code_is_matched_to_its_printed_digits(read_noting, dtype, stored, code):
    values = np.where(HOLE, np.array(stored, dtype), LEVELS.astype(dtype))
    assert_array_equal(read_noting(tiff(values, code))[0], holed(LEVELS))


def test_a_small_code_is_exact(read_noting):
    values = (LEVELS / 10).astype("f4")
    assert_array_equal(read_noting(tiff(values, "0"))[0], holed(values, LEVELS == 0))


@pytest.mark.parametrize(
    "write", [tiff, npy, lambda values: pd.DataFrame(values).to_csv(index=False, header=False)]
)
def test_a_usual_code_is_noted_and_the_option_reads_it(read_noting, write):
    content = write(values := np.where(HOLE, -9999, 1500 * LEVELS).astype("i2"))
    as_stored, notes = read_noting(content, kind="field")
    assert_array_equal(as_stored, values)
    assert "--missing -9999" in notes
    assert_array_equal(read_noting(content, kind="field", missing=-9999)[0], holed(values))


def test_an_ascii_grid_states_its_code(read_noting):
    header = "ncols 3\nNROWS 2\nxllcorner 0.5\nyllcorner 7\ncellsize 30\nNODATA_value -1\n"
    assert_array_equal(
        read_noting(header + "1 -1 3\n4 5\n6", kind="field")[0], [[1, np.nan, 3], [4, 5, 6]]
    )
    with pytest.raises(la.InputError, match="nrows times ncols"):
        read_noting(header + "1 2 3", kind="field")


@pytest.mark.parametrize("depth", [1, 2, 4, 8, 16])
def test_a_grey_png_has_its_stored_values(read_noting, depth):
    values = LEVELS % 2**depth
    assert_array_equal(read_noting(png(values, depth))[0], values)
    expected = holed(values, values == 1)
    assert_array_equal(read_noting(png(values, depth, tRNS=b"\0\1"))[0], expected)
    assert_array_equal(read_noting(png(values, depth), missing=1)[0], expected)


@pytest.mark.parametrize(("depth", "step"), [(8, 50), (16, 333)])
def test_a_pngs_transparency(read_noting, depth, step):
    grey, alpha = LEVELS * step, ~HOLE * (2**depth - 1)
    for content in (
        png(np.dstack([grey, alpha]), depth, 4),
        png(np.dstack([grey + HOLE, grey, grey, alpha]), depth, 6),
        png(np.dstack([grey] * 3), depth, 2, tRNS=struct.pack(">3H", *[2 * step] * 3)),
    ):
        assert_array_equal(read_noting(content)[0], holed(grey))


@pytest.mark.parametrize("alphas", [b"\xff\xff\0", b"\xff\x80\0\xff"])
def test_a_palettes_transparency(read_noting, alphas):
    content = png(LEVELS, 4, 3, PLTE=bytes(range(12)), tRNS=alphas)
    assert_array_equal(read_noting(content)[0], holed(LEVELS))


def test_an_animation_is_refused(read_noting):
    first, second = (Image.new("L", (4, 4), level) for level in (1, 2))
    first.save(file := io.BytesIO(), "PNG", save_all=True, append_images=[second])
    with pytest.raises(la.InputError, match="2 frames"):
        read_noting(file.getvalue())


@pytest.mark.parametrize(("planarconfig", "axis"), [("contig", -1), ("separate", 0)])
def test_a_tiffs_samples_do_not_depend_on_the_interleave(read_noting, planarconfig, axis):
    def read(bands, photometric, **options):
        values = np.stack(bands, axis).astype("u1")
        return read_noting(
            tiff(values, photometric=photometric, planarconfig=planarconfig, **options)
        )

    volume, notes = read(bands := [LEVELS, LEVELS + 1, LEVELS + 2], "minisblack")
    assert_array_equal(volume, bands)
    assert "3 bands" in notes
    alpha = {"extrasamples": ["unassalpha"]}
    assert_array_equal(read([LEVELS, ~HOLE * 255], "minisblack", **alpha)[0], holed(LEVELS))
    assert_array_equal(read([*[LEVELS] * 3, ~HOLE * 255], "rgb", **alpha)[0], holed(LEVELS))
    for colours, photometric in (
        (bands, "rgb"),
        (bands, "cielab"),
        ([*bands, LEVELS], "separated"),
    ):
        with pytest.raises(la.InputError, match="in colour"):
            read(colours, photometric)


def test_a_tiff_of_luma_and_chroma_is_in_colour(read_noting):
    Image.new("YCbCr", (8, 8), (9, 50, 200)).save(file := io.BytesIO(), "TIFF")
    with pytest.raises(la.InputError, match="in colour"):
        read_noting(file.getvalue())


def test_a_scale_and_an_offset_apply_after_the_code(read_noting):
    metadata = (
        '<GDALMetadata><Item name="OFFSET" sample="0" role="offset">2</Item>'
        '<Item name="SCALE" sample="0" role="scale">0.5</Item></GDALMetadata>'
    )
    values, notes = read_noting(tiff(LEVELS.astype("i2"), "2", metadata))
    assert_array_equal(values, holed(2 + LEVELS / 2))
    assert "by 0.5 and added 2" in notes


def test_an_internal_mask_hides_its_cells(read_noting):
    with tifffile.TiffWriter(file := io.BytesIO()) as writer:
        writer.write(LEVELS.astype("f4"), metadata=None)
        writer.write(~HOLE, photometric="mask", subfiletype=4, metadata=None)
        writer.write(LEVELS[::2, ::2].astype("f4"), subfiletype=1, metadata=None)
    assert_array_equal(read_noting(file.getvalue())[0], holed(LEVELS))


@pytest.fixture
def long():
    return pd.DataFrame(LEVELS).stack().rename_axis(["x", "y"]).reset_index(name="z")


@pytest.mark.parametrize("order", ["xyz", "zxy", "xzy"])
def test_z_is_the_value_where_nothing_else_is(read_noting, long, order):
    assert_array_equal(read_noting(long[list(order)].to_csv(index=False), kind="field")[0], LEVELS)


def test_a_spoiled_long_table_is_no_map_of_three_columns(read_noting, long):
    repeated = pd.concat([long, long[7:8]]).to_csv(sep=" ", index=False, header=False)
    with pytest.raises(la.InputError, match="line 31 repeats a cell"):
        read_noting(repeated, kind="field")
    value_first = long.assign(z=np.sqrt(long.z))[list("zxy")].to_csv(index=False, header=False)
    with pytest.raises(la.InputError, match="columns 2, 3 look like coordinates"):
        read_noting(value_first, kind="field")
    chosen = ["column 2", "column 3", "column 1"]
    assert_array_equal(read_noting(value_first, kind="field", columns=chosen)[0], np.sqrt(LEVELS))


def test_a_row_of_tabs_is_outside_the_map(read_noting):
    values = read_noting("1\t2\t3\t5\n\t\t\t\n4\t5\t6\t9\n", kind="field")[0]
    assert_array_equal(values, [[1, 2, 3, 5], [np.nan] * 4, [4, 5, 6, 9]])


@pytest.mark.parametrize("cell", ["inf", "#DIV/0!", "about 5"])
def test_a_spoiled_first_cell_makes_no_margins(read_noting, cell):
    with pytest.raises(la.InputError, match="at line 1 is not a finite number"):
        read_noting(f"{cell},7,3,9,1\n8,1,2,3,4\n2,5,6,7,8\n6,1,1,2,2\n", kind="field")
