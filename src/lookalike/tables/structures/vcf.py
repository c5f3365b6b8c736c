"""Genotypes as a table of individuals by positions: VCF through cyvcf2, and the output of ms."""

import gzip
import re
import tempfile
import zlib
from importlib.util import find_spec
from pathlib import Path
from typing import IO, Any

import numpy as np
import pandas as pd

from lookalike.errors import InputError
from lookalike.support.arrays import Array
from lookalike.tables.sheets import DATA_LIMITS, MAX_BYTES, require_small

_CHUNK = 2**20


def read_vcf(file: IO[bytes], notes: list[str]) -> pd.DataFrame:
    """Each sample's number of alternative alleles. The reference is not the ancestral allele, so
    the table is marked as folded."""
    if find_spec("cyvcf2") is None:
        raise InputError("Reading VCF needs the vcf extra: pip install cyvcf2.")
    import cyvcf2

    cyvcf2.cyvcf2.set_htslib_log_level(0)
    with tempfile.TemporaryDirectory(prefix="lookalike-") as folder:
        # htslib reads only a named file, and would unpack one of any size.
        _copy_unpacked(file, path := Path(folder, "calls.vcf"))
        rows: list[Array] = []
        try:
            variants = cyvcf2.VCF(str(path))
            samples, positions = list(variants.samples), _read_sites(variants, rows, notes)
        except InputError:
            raise
        except Exception as error:  # htslib's errors have no class of their own.
            raise InputError(
                f"The VCF file is malformed after {len(rows):,} sites ({error}). Write it again."
            ) from None
    if not samples:
        raise InputError("The VCF file has no samples, and so no genotypes.")
    return _table(np.reshape(rows, (-1, len(samples))).T, samples, positions, folded=True)


def _copy_unpacked(file: IO[bytes], path: Path) -> None:
    is_packed, size = file.read(2) == b"\x1f\x8b", 0
    file.seek(0)
    source = gzip.GzipFile(fileobj=file) if is_packed else file
    try:
        with path.open("wb") as copy:
            while chunk := source.read(_CHUNK):
                copy.write(chunk if size else chunk.removeprefix(b"\xef\xbb\xbf"))
                require_small(size := size + len(chunk), "The file, unpacked,", MAX_BYTES)
    except (EOFError, zlib.error, gzip.BadGzipFile) as error:
        raise InputError(f"The compressed file is damaged ({error}). Write it again.") from None


def _read_sites(variants: Any, rows: list[Array], notes: list[str]) -> list[int]:
    """Fill the rows, and return their positions. Chromosomes are laid end to end."""
    positions, offsets, several, filtered = list[int](), dict[str, int](), 0, 0
    for variant in variants if variants.samples else ():
        if variant.FILTER:
            filtered += 1
            continue
        place = f"{variant.CHROM}:{variant.POS}"
        if "GT" not in variant.FORMAT:
            raise InputError(f"The site {place} has no GT field, and so no genotypes.")
        alleles = variant.genotype.array()[:, :-1]  # A missing allele is -1, and no allele -2.
        if alleles.shape[1] > 2:
            raise InputError(f"The site {place} is polyploid, and genotypes are 0, 1 or 2.")
        rows.append(np.where((alleles == -1).any(axis=1), np.nan, (alleles > 0).sum(axis=1)))
        offset = offsets.setdefault(variant.CHROM, positions[-1] if positions else 0)
        positions.append(offset + variant.POS)
        several += len(variant.ALT) > 1
        DATA_LIMITS.require("The table", len(rows) * len(alleles), 8 * len(rows) * len(alleles))
    notes += [f"Left out {filtered:,} sites that failed a filter."] * bool(filtered)
    notes += [f"Counted all alternative alleles as one at {several:,} sites."] * bool(several)
    notes += [f"Laid {len(offsets)} chromosomes end to end."] * (len(offsets) > 1)
    return positions


def read_ms(text: str) -> pd.DataFrame:
    """One replicate in the format of Hudson (2002). Without sites, its command gives its size."""
    command, *replicates = re.split(r"^//.*$", text, flags=re.MULTILINE)
    if len(replicates) != 1:
        raise InputError(f"It holds {len(replicates)} replicates of ms, and a data set is one.")
    found = re.search(
        r"^segsites: *(\d+)\s*(?:^positions:(.*)$)?([\s\S]*)", replicates[0], re.MULTILINE
    )
    if found is None:
        raise InputError("Its line segsites: has no number.")
    sites, lines = int(found[1]), found[3].split()
    try:
        positions = np.array((found[2] or "").split(), float)
    except ValueError as error:
        raise InputError(f"Its positions are not all numbers ({error}).") from None
    if len(positions) != sites or (sites and not lines):
        raise InputError(
            f"It has {len(positions)} positions and {len(lines)} haplotypes for {sites} sites."
        )
    for number, line in enumerate(lines, 1):
        if len(line) != sites or line.strip("01"):
            raise InputError(f"Haplotype {number} is not {sites} digits 0 and 1: {line[:60]!r}.")
    asked = re.match(r"\s*\S+ +(\d{1,7}) +\d+", command)
    count = len(lines) if sites or not asked else int(asked[1])
    if asked and count != int(asked[1]):
        raise InputError(f"It has {count} haplotypes, and its command asks for {asked[1]}.")
    DATA_LIMITS.require("The table", count * sites, 8 * count * sites)
    calls = np.frombuffer("".join(lines).encode(), np.uint8).reshape(count, sites) - ord("0")
    return _table(calls.astype(np.int8), None, positions, folded=False)


def _table(calls: Array, names: list[str] | None, positions: Any, *, folded: bool) -> pd.DataFrame:
    table = pd.DataFrame(calls, names, pd.Index(np.asarray(positions), name="position"))
    table.attrs["folded"] = folded
    return table
