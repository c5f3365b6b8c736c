"""Plots of the discriminability over a grid (Figures 2 and 6)."""

from typing import Any

import pandas as pd
from matplotlib.figure import Figure

from lookalike.errors import InputError
from lookalike.report.canvas import COLOURS, panels, plain


def plot_surface(table: pd.DataFrame, *, ax: Any = None) -> Figure:
    """A curve or a heat map of the discriminability. A cross marks the least value.

    Parameters
    ----------
    table
        The result of `surface`, in which one or two parameters vary.
    ax
        A Matplotlib axes to draw in.
    """
    if not isinstance(table, pd.DataFrame) or "discriminability" not in table:
        raise InputError("plot_surface takes the table that surface returns.")
    varying = [name for name in table if name != "discriminability" and table[name].nunique() > 1]
    if len(varying) not in (1, 2) or table["discriminability"].isna().all():
        raise InputError(
            f"One or two parameters must vary, and here {len(varying)} do, with "
            f"{table['discriminability'].count()} values. Select the rows of one slice."
        )
    axes = ax or panels(1, 4.8, 3.4)[1][0]
    best = table.iloc[table["discriminability"].argmin()]
    if len(varying) == 1:
        curve, across = table.sort_values(varying[0]), (varying[0], "discriminability")
        axes.plot(curve[varying[0]], curve["discriminability"], ".-", color=COLOURS[0])
    else:
        across = varying[0], varying[1]
        heat = table.pivot_table("discriminability", varying[1], varying[0], dropna=False)
        mesh = axes.pcolormesh(heat.columns, heat.index, heat, shading="nearest", cmap="viridis")
        axes.figure.colorbar(mesh, ax=axes, label="discriminability")
    axes.plot(best[across[0]], best[across[1]], "x", color=COLOURS[1], markeredgewidth=2)
    axes.set(xlabel=plain(across[0]), ylabel=plain(across[1]))
    figure: Figure = axes.figure
    return figure
