"""Every field that is stored has its name in `stored_names`, so that it can be renamed."""

import dataclasses
import io
import pickle

import numpy as np
import pytest

import lookalike as la
from lookalike.data.structure import Finding
from lookalike.estimators.archive import Archive
from lookalike.estimators.choice.evidence import Design
from lookalike.estimators.conditionals import Conditionals
from lookalike.estimators.proposal import Proposal
from lookalike.inference.amortised import saving
from lookalike.inference.amortised.training import Training
from lookalike.numerics.kernels import KernelMixture
from lookalike.support import stored_names
from lookalike.support.name_table import NameTable
from tests.fixtures.archives import Stored

# The classes that files hold and pickles do not, with the fields that are stored in other ways.
IN_FILES = [
    (KernelMixture, stored_names.KERNEL_MIXTURE, ""),
    (Proposal, stored_names.PROPOSAL, ""),
    (Archive, stored_names.ARCHIVE, "proposals draws conditionals readings curves"),
    (Conditionals, stored_names.CONDITIONALS, "blocks"),
    (Finding, stored_names.FINDING, ""),
    (Design, stored_names.DESIGN, "density"),
    (Training, stored_names.TRAINING, ""),
    *(
        (cls, stored_names.LIKELIHOOD_RECORDS[name], "")
        for name, cls in saving._RECORD_TYPES.items()  # noqa: SLF001
    ),
]
# What pickles hold besides their tables' names, and is made again if it is lacking.
DERIVED = {"draws", "label_names", "__signature__"}
NAMES = NameTable("centres weights factor", {"factor": "cholesky"}, formerly={"root": "factor"})


@NAMES.in_pickles
@dataclasses.dataclass(frozen=True)
class Renamed:
    """Its `cholesky` was once `factor`, and before that `root`. Its fields have moved too."""

    cholesky: int
    centres: int
    weights: int = 0


def test_a_renamed_field_keeps_its_stored_name_and_place():
    record = Renamed(cholesky=3, centres=1, weights=2)
    assert (
        NAMES.stored(record) == record.__getstate__() == {"centres": 1, "weights": 2, "factor": 3}
    )
    assert NAMES.values(record) == [1, 2, 3]
    assert Renamed(**NAMES.fields(NAMES.stored(record))) == record
    assert Renamed(**NAMES.fields_in_order([1, 2, 3])) == record
    among = NAMES.stored(record, "first_") | NAMES.stored(Renamed(7, 8, 9))
    assert Renamed(**NAMES.fields_among(among, "first_")) == record
    assert pickle.loads(pickle.dumps(record)) == record


def test_an_earlier_release_may_have_another_name_and_lack_a_field():
    earlier, unpickled = {"centres": 1, "root": 3}, object.__new__(Renamed)
    unpickled.__setstate__(earlier)
    assert Renamed(**NAMES.fields(earlier)) == unpickled == Renamed(cholesky=3, centres=1)


def test_what_a_user_sets_on_a_result_stays_in_its_pickle():
    runs = la.Simulations({"a": [1]}, np.zeros((1, 2)))
    runs.label = "pilot"
    assert pickle.loads(pickle.dumps(runs)).label == "pilot"


@pytest.mark.parametrize(
    ("cls", "table", "others"), IN_FILES, ids=[c.__name__ for c, *_ in IN_FILES]
)
def test_a_table_has_every_field_of_its_class(cls, table, others):
    fields = getattr(cls, "_fields", None) or [each.name for each in dataclasses.fields(cls)]
    assert set(fields) == {*table.attributes.values(), *others.split()}


def test_pickles_hold_only_names_from_the_tables(tmp_path):
    found = {}

    class Pickler(pickle.Pickler):
        def reducer_override(self, value):
            if type(value).__module__.startswith("lookalike."):
                found[type(value).__name__] = value
            return NotImplemented

    for part in ("runs", "results"):
        for path in Stored("2b308e5", part, tmp_path).folder.rglob("*.pickle"):
            Pickler(io.BytesIO()).dump(pickle.loads(path.read_bytes()))
    assert set(found.pop("Estimator").__getstate__()) == {"_model", "_training"}
    tables = {name.title().replace("_", ""): each for name, each in vars(stored_names).items()}
    assert {"Posterior", "Exhibit", "Comparison", "Model", "Declared", "Program"} <= set(found)
    for name, value in found.items():
        assert set(value.__getstate__()) - DERIVED == set(tables[name].attributes), name
        if dataclasses.is_dataclass(value):
            fields = {each.name for each in dataclasses.fields(value)}
            assert fields == set(tables[name].attributes.values()), name
