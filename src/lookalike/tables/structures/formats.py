"""The formats that say by themselves what they hold: images, arrays, trees, VCF and ms."""

from dataclasses import dataclass, field
from typing import IO, Any

from lookalike.tables import arrays
from lookalike.tables.delimited import decode, wide_encoding
from lookalike.tables.files import read_whole
from lookalike.tables.options import ReadOptions
from lookalike.tables.structures import ascii_grid, ms, png, tiff, trees, vcf
from lookalike.tables.structures.no_data import without_codes

_PEEKED = 2**16


@dataclass(frozen=True)
class Whole:
    """A data set that is one object, of the `kind` with this name, and the reader's `notes`."""

    data: Any
    kind: str
    notes: list[str] = field(default_factory=list)


def own_format(file: IO[bytes], options: ReadOptions, kind: str | None) -> Whole | None:
    """None for a file that may be a table. A 2-D array is one, unless its `kind` is given."""
    start, notes = file.read(_PEEKED), list[str]()
    file.seek(0)
    if start.startswith(png.SIGNATURE):
        return Whole(png.read_png(file, options.missing, notes), "field", notes)
    if start.startswith(tiff.SIGNATURES):
        return Whole(tiff.read_tiff(file, options.missing, notes), "field", notes)
    if start.startswith(b"\x93NUMPY"):
        if (array := arrays.read_grid(file, dimensions=(2, 3) if kind else (3,))) is None:
            return None
        return Whole(without_codes(array, options.missing, notes), kind or "field", notes)
    if vcf.opens_vcf(start):
        return Whole(vcf.read_vcf(file, notes), "genotypes", notes)
    opening = start.decode(wide_encoding(start) or "utf-8", "replace").lstrip("\ufeff")
    whole = _text_format(file, opening.replace("\r", "\n"), options, kind)
    file.seek(0)
    return whole


def _text_format(
    file: IO[bytes], opening: str, options: ReadOptions, kind: str | None
) -> Whole | None:
    """The whole file is decoded only if its `opening` calls for that. A zero byte is no text."""
    is_grid = kind == "field" and not options.skip and ascii_grid.HEADER.match(opening)
    may_be_ms = ms.may_open_ms(opening) and "\x00" not in opening
    may_be_tree = kind == "tree" or trees.may_open_tree(opening)
    if not (is_grid or may_be_ms or may_be_tree):
        return None
    notes: list[str] = []
    text = decode(read_whole(file), options.encoding, notes).strip()
    if is_grid:
        return Whole(ascii_grid.read_ascii_grid(text, options.missing, notes), "field", notes)
    if may_be_ms and (haplotypes := ms.read_ms(text)) is not None:
        return Whole(haplotypes, "genotypes", notes)
    if may_be_tree and (tree := trees.read_tree(text, notes, declared=kind == "tree")):
        return Whole(tree, "tree", notes)
    return None
