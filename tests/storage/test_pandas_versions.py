"""Text with gaps keeps them, whichever pandas saved it and whichever loads it.

Run as a script, this writes the file of the installed pandas.
"""

from pathlib import Path

import pandas as pd
import pytest

import lookalike as la

FOLDER = Path(__file__).parent
TEXT = ["a", None, "None", "nan"]


def holders():
    """The text in each place where a table may have it."""
    numbers = range(len(TEXT))
    return {
        "column": pd.DataFrame({"text": TEXT, "number": numbers}),
        "only column": pd.DataFrame({"text": TEXT}),
        "series": pd.Series(TEXT),
        "nullable": pd.Series(TEXT, dtype="string"),
        "categories": pd.Series(TEXT, dtype="category"),
        "index": pd.Series(numbers, TEXT).index,
        "level": pd.MultiIndex.from_arrays([TEXT, numbers], names=["text", "number"]),
    }


def load_holders(version):
    return la.load(FOLDER / f"text-of-pandas-{version}.nc").data[0]


def assert_keeps_its_gap(holder):
    holder = holder.to_frame() if isinstance(holder, pd.MultiIndex) else holder
    values = holder["text"] if isinstance(holder, pd.DataFrame) else holder
    assert [None if pd.isna(each) else each for each in values] == TEXT


@pytest.mark.parametrize("version", [2, 3])
def test_text_keeps_its_gaps(version):
    found = load_holders(version)
    assert list(found) == list(holders())
    for holder in found.values():
        assert_keeps_its_gap(holder)


def test_text_becomes_objects_where_pandas_has_no_str_type(monkeypatch):
    class AsInVersion2:
        StringDtype = staticmethod(lambda storage: pd.StringDtype(storage))

        def __getattr__(self, name):
            return getattr(pd, name)

    monkeypatch.setattr("lookalike.storage.kinds.tables.pd", AsInVersion2())
    found = load_holders(3)
    assert found["series"].dtype == found["index"].dtype == found["column"]["text"].dtype == object
    for holder in found.values():
        assert_keeps_its_gap(holder)


if __name__ == "__main__":
    runs = la.Simulations({"a": [1]}, [holders()])
    runs.save(FOLDER / f"text-of-pandas-{pd.__version__.partition('.')[0]}.nc")
