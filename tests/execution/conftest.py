from functools import partial

import psutil
import pytest

import lookalike as la

SAMPLERS = {
    "infer": partial(la.infer, simulations=1000),
    "classifier_abc": partial(la.classifier_abc, classifier="lda", particles=100, generations=3),
}


@pytest.fixture(params=SAMPLERS)
def sampler(request):
    return partial(SAMPLERS[request.param], rng=0, progress=False)


@pytest.fixture
def run():
    return partial(SAMPLERS["classifier_abc"], rng=0, progress=False)


@pytest.fixture
def no_process_left():
    def children():
        found = psutil.Process().children(recursive=True)
        return {each for each in found if "resource_tracker" not in " ".join(each.cmdline())}

    before = children()
    yield
    assert children() <= before
