"""Reading what an outside program printed. Programs are strict where people's files are not."""

from typing import Any

import numpy as np
import pandas as pd


def parse_output(text: str) -> Any:
    """A DataFrame if the first line is a header, else an array. Raises ValueError otherwise."""
    lines = [
        (number, [cell.strip() for cell in line.split("," if "," in line else None)])
        for number, line in enumerate(text.splitlines(), 1)
        if line.strip() and not line.lstrip().startswith("#")
    ]
    if not lines:
        raise ValueError("nothing")
    width, header, rows = len(lines[0][1]), None, []
    for number, cells in lines:
        if len(cells) != width:
            raise ValueError(f"{len(cells)} values in line {number}, after lines of {width}")
        try:
            rows.append([np.nan if cell in ("", "NA") else float(cell) for cell in cells])
        except ValueError:
            if rows or header:
                raise ValueError(f"text in line {number}: {' '.join(cells)[:200]!r}") from None
            header = [cell.strip('"') for cell in cells]
    values = np.array(rows, float).reshape(len(rows), width)
    if header:
        return pd.DataFrame(values, columns=header)
    return values.ravel() if 1 in values.shape else values
