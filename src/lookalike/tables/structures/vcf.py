"""VCF and BCF as a table of individuals by positions, through cyvcf2."""

import contextlib
import gzip
import re
import tempfile
import zlib
from importlib import import_module
from importlib.util import find_spec
from pathlib import Path
from typing import IO, Any

import numpy as np
import pandas as pd

from lookalike.errors import InputError
from lookalike.support.arrays import Array
from lookalike.tables.sheets import DATA_LIMITS, MAX_BYTES, require_small

_CHUNK = 2**20
_PACKED, _BCF = b"\x1f\x8b", b"BCF\x02"
_FIRST_LINE = re.compile(rb"^(?:\xef\xbb\xbf)?(##fileformat=VCF)", re.MULTILINE)
_MISSING, _NO_ALLELE = -1, -2  # In cyvcf2's calls. The second fills a row up to the longest.


def opens_vcf(start: bytes) -> bool:
    """Whether a file is VCF or BCF, perhaps compressed, or below a log such as SLiM's."""
    with contextlib.suppress(zlib.error):
        start = zlib.decompressobj(wbits=31).decompress(start, len(start) + 100)
    return start.startswith(_BCF) or bool(_FIRST_LINE.search(start))


def read_vcf(file: IO[bytes], notes: list[str]) -> pd.DataFrame:
    """Each sample's number of alternative alleles, with the calls' ploidy among its attributes.

    The reference is not the ancestral allele, so the table is marked as folded.
    """
    cyvcf2, sites = _silent_cyvcf2(), _Sites()
    with tempfile.TemporaryDirectory(prefix="lookalike-") as folder:
        # htslib reads only a named file, and would unpack one of any size.
        _copy_unpacked(file, path := Path(folder, "calls.vcf"), notes)
        try:
            variants = cyvcf2.VCF(str(path))
            samples = list(variants.samples)
            for variant in variants if samples else ():
                sites.add(variant, samples)
        except InputError:
            raise
        except Exception as error:  # htslib's errors have no class of their own.
            raise InputError(
                f"The VCF file is malformed after {len(sites.rows):,} sites ({error}). Write it "
                "again."
            ) from None
    if not samples:
        raise InputError("The VCF file has no samples, and so no genotypes.")
    notes += sites.notes()
    positions = pd.Index(np.asarray(sites.positions), name="position")
    table = pd.DataFrame(np.reshape(sites.rows, (-1, len(samples))).T, samples, positions)
    table.attrs = {"folded": True, "ploidy": next(iter(sites.first_calls), None)}
    return table


class _Sites:
    """The `rows` of calls so far and their `positions`, with chromosomes laid end to end.

    `first_calls` says, for each ploidy, where it was first met.
    """

    def __init__(self) -> None:
        self.rows, self.positions, self.first_calls = list[Array](), list[int](), dict[int, str]()
        self._offsets, self._multiallelic, self._filtered = dict[str, int](), 0, 0

    def add(self, variant: Any, samples: list[str]) -> None:
        """Take a record, unless it failed a filter."""
        if variant.FILTER:
            self._filtered += 1
            return
        place = f"{variant.CHROM}:{variant.POS}"
        if "GT" not in variant.FORMAT:
            raise InputError(f"The site {place} has no GT field, and so no genotypes.")
        alleles = variant.genotype.array()[:, :-1]
        if alleles.shape[1] > 2:
            raise InputError(f"The site {place} is polyploid, and genotypes are 0, 1 or 2.")
        self._require_one_ploidy(alleles, samples, place)
        missing = (alleles == _MISSING).any(axis=1)
        self.rows.append(np.where(missing, np.nan, (alleles > 0).sum(axis=1)))
        end = self.positions[-1] if self.positions else 0
        self.positions.append(self._offsets.setdefault(variant.CHROM, end) + variant.POS)
        self._multiallelic += len(variant.ALT) > 1
        cells = len(self.rows) * len(alleles)
        DATA_LIMITS.require("The table", cells, 8 * cells)

    def notes(self) -> list[str]:
        """What was left out or joined."""
        counts = {
            "Left out {:,} sites that failed a filter.": self._filtered,
            "Counted all alternative alleles as one at {:,} sites.": self._multiallelic,
            "Laid {} chromosomes end to end.": len(self._offsets) * (len(self._offsets) > 1),
        }
        return [words.format(count) for words, count in counts.items() if count]

    def _require_one_ploidy(self, alleles: Array, samples: list[str], place: str) -> None:
        """A lone dot stands for a missing call of any ploidy."""
        ploidies = (alleles != _NO_ALLELE).sum(axis=1) * (alleles >= 0).any(axis=1)
        for ploidy in {1, 2} - self.first_calls.keys():
            if (matches := ploidies == ploidy).any():
                self.first_calls[ploidy] = f"{samples[matches.argmax()]!r} at {place}"
        if len(self.first_calls) > 1:
            raise InputError(
                f"The call of {self.first_calls[1]} is haploid, and that of {self.first_calls[2]} "
                "diploid. Keep the chromosomes and samples of one ploidy, as bcftools view can."
            )


def _silent_cyvcf2() -> Any:
    """The module, with htslib's own messages turned off, which it allows from version 0.33."""
    cyvcf2 = import_module("cyvcf2") if find_spec("cyvcf2") else None
    if cyvcf2 is None or not hasattr(cyvcf2.cyvcf2, "set_htslib_log_level"):
        raise InputError(
            'Reading VCF needs the vcf extra: pip install "cyvcf2>=0.33". It has no wheel for '
            "Windows; there, use WSL, or pass the genotypes as a matrix."
        )
    cyvcf2.cyvcf2.set_htslib_log_level(0)
    return cyvcf2


def _copy_unpacked(file: IO[bytes], path: Path, notes: list[str]) -> None:
    """htslib takes nothing above a text's header, and no empty line at its end."""
    is_packed = file.read(2) == _PACKED
    file.seek(0)
    source = gzip.GzipFile(fileobj=file) if is_packed else file
    try:
        chunk, end = source.read(_CHUNK), 0
        header = None if chunk.startswith(_BCF) else _FIRST_LINE.search(chunk)
        if header:
            notes += ["Skipped the text above the VCF header."] * bool(header.start())
            chunk = chunk[header.start(1) :]
        with path.open("wb") as copy:
            while chunk:
                if filled := len(chunk.rstrip() if header else chunk):
                    end = copy.tell() + filled
                copy.write(chunk)
                require_small(copy.tell(), "The file, unpacked,", MAX_BYTES)
                chunk = source.read(_CHUNK)
            copy.truncate(end)
    except (EOFError, zlib.error, gzip.BadGzipFile) as error:
        raise InputError(f"The compressed file is damaged ({error}). Write it again.") from None
