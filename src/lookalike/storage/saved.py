"""Saving a posterior as a netCDF file, and loading one."""

import os

import xarray as xr

from lookalike.errors import InputError
from lookalike.posterior import Posterior
from lookalike.storage.layout import FORMAT_VERSION, from_group, to_tree
from lookalike.support.paths import replacing, user_path


def save(posterior: Posterior, path: str | os.PathLike[str]) -> None:
    """See `Posterior.save`. It is built in memory, since HDF5 copes badly with a full disk."""
    content = to_tree(posterior).to_netcdf(engine="h5netcdf")
    with replacing(path) as temporary:
        temporary.write_bytes(content)


def load(path: str | os.PathLike[str]) -> Posterior:
    """Read a posterior that `Posterior.save` wrote. This needs no simulator and runs no code."""
    if not (path := user_path(path)).is_file():
        raise InputError(f"There is no file {path}. Give the path of a saved posterior.")
    try:
        with xr.open_datatree(path, engine="h5netcdf", decode_cf=False) as tree:
            if "format_version" not in tree.attrs:
                raise ValueError("lookalike did not write it")
            version = int(tree.attrs["format_version"])
            if version <= FORMAT_VERSION:
                return from_group(tree["lookalike"].to_dataset())
    except Exception as error:  # A damaged HDF5 file fails in many ways.
        raise InputError(
            f"{path} is damaged or is not a saved posterior ({error}). Restore a copy, or repeat "
            "the run, which is quick from its checkpoint."
        ) from error
    raise InputError(
        f"{path} has format version {version}, which is newer than this lookalike reads "
        f"({FORMAT_VERSION}). Upgrade lookalike."
    )
