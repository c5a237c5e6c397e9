"""Every public argument gives the same for any NumPy type of number as for Python's.

`scipy.io.loadmat` returns a MATLAB file's small whole numbers in types such as uint8, which overflow.
"""

import dataclasses

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from oracles import quick

import bdris
from bdris.sosup.takagi import takagi

WHOLE = [np.int8, np.uint8, np.int16, np.uint16, np.int32, np.uint32, np.int64, np.uint64]
REAL = [*WHOLE, np.float16, np.float32, np.float64, np.longdouble]
CHANNEL, TREE = bdris.Channel.rayleigh(4, 2, 2, reference_loss_db=40), bdris.tree(4)
SURFACE = bdris.maximize_gain(CHANNEL, TREE)
DESIGN = bdris.precode(CHANNEL, SURFACE, 1, 1)
MATRIX = np.array([[1, 0, 1, 1], [1, 1, 0, 0], [0, 1, 0, 1], [1, 0, 1, 1]])

# Each takes the conversion w of whole numbers, that r of real ones, and a number n from 100 to 120.
CALLS = {
    "watts": lambda w, r, n: [bdris.watts(r(n - 100)), bdris.watts(r(n))],
    "band": lambda w, r, n: [bdris.band(w(n), w(7)), bdris.band(w(n), w(n - 1))],
    "mesh": lambda w, r, n: bdris.mesh(w(n), w(3), w(8)),
    "stems": lambda w, r, n: [bdris.stem(w(n), w(99)), bdris.tree(w(n)), bdris.single(w(n))],
    "groups": lambda w, r, n: [bdris.fully(w(n)), bdris.group(w(120), w(2)), bdris.forest(w(120), w(3))],
    "sizes": lambda w, r, n: bdris.cluster(w(n), [w(60), w(n - 60)], w(9)),
    "Architecture": lambda w, r, n: bdris.Architecture(w(120), w(2), w(n - 70)),
    "graph": lambda w, r, n: bdris.graph(r(MATRIX | MATRIX.T)),
    "rician": lambda w, r, n: bdris.Channel.rician(
        *map(w, (n, n + 7, n + 7, n)),
        realisation=w(n),
        correlation=r(1),
        **dict.fromkeys(["k_factor", "station_distance", "user_distance", "direct_db", "user_angles"], r(n)),
        **dict.fromkeys(["station_exponent", "user_exponent", "reference_loss_db", "station_angle"], r(3)),
    ),
    "Channel": lambda w, r, n: bdris.gain_bound(bdris.Channel(*[r(n * MATRIX)] * 3)),
    "Tunable": lambda w, r, n: bdris.Tunable(r(n), r(n), w(n - 90)).nearest(r(np.arange(3))),
    "Varactor": lambda w, r, n: bdris.Varactor(resistance=r(2), shunt_quality=r(n), bits=w(9)),
    "phase_range": lambda w, r, n: bdris.Varactor().phase_range(r(n)),
    "from_vector": lambda w, r, n: bdris.Surface.from_vector(TREE, r(n + np.arange(7)), r(n)),
    "from_parts": lambda w, r, n: bdris.Surface.from_parts(TREE, r(n + np.arange(7)), z0=r(n)),
    "apply": lambda w, r, n: [s.apply(r(n * MATRIX)) for s in (SURFACE, SURFACE.built_from(bdris.Tunable()))],
    "takagi": lambda w, r, n: takagi(r(n * MATRIX)),
    "project": lambda w, r, n: [
        p(r(n * MATRIX), TREE, z0=r(n)) for p in (bdris.project, bdris.reference.project)
    ],
    "counting_matrix": lambda w, r, n: bdris.reference.counting_matrix(w(np.ones((24, 24), int))),
    "synthesize": lambda w, r, n: bdris.synthesize(r(np.eye(4, dtype=int)), CHANNEL, TREE, z0=r(n)),
    "scores": lambda w, r, n: [
        bdris.channel_gain(CHANNEL, r(np.eye(4, dtype=int))),
        bdris.user_rates(CHANNEL, SURFACE, r(n * MATRIX[:2, :2]), r(n)),
        bdris.sum_rate_bound(CHANNEL, r(n), r(n)),
    ],
    "maximize_gain": lambda w, r, n: bdris.maximize_gain(CHANNEL, TREE, z0=r(n)),
    "precode": lambda w, r, n: bdris.precode(
        CHANNEL, SURFACE, r(n), r(n), "ee", weights=[r(n), r(99)], efficiency=r(1), circuit_power=r(n)
    ),
    "maximize_utility": lambda w, r, n: bdris.maximize_utility(
        CHANNEL, TREE, r(n), r(1), z0=r(n), tolerance=r(1)
    ),
    "redesign": lambda w, r, n: bdris.redesign(CHANNEL, DESIGN, bdris.Tunable(), z0=r(n), tolerance=r(1)),
    "maximize_jointly": lambda w, r, n: bdris.maximize_jointly(
        lambda F, x: abs(F[0] @ x) ** 2 / (x @ x),
        CHANNEL,
        TREE,
        [r(n)] * 2,
        start=SURFACE,
        z0=r(50),
        tolerance=r(1),
    ),
}


def numbers_in(value):
    if isinstance(value, bdris.Architecture):
        value = [value.complexity, value.width, *value.entries()]
    elif dataclasses.is_dataclass(value):
        value = [getattr(value, field.name) for field in dataclasses.fields(value)]
    if isinstance(value, list | tuple):
        return np.concatenate([numbers_in(part) for part in value])
    return np.zeros(0) if value is None or isinstance(value, str) else np.ravel(value).astype(complex)


@pytest.mark.filterwarnings("ignore::bdris.DesignWarning")
@pytest.mark.parametrize("name", CALLS)
@quick(12)
@given(st.sampled_from(WHOLE), st.sampled_from(REAL), st.integers(100, 120))
def test_the_type_of_a_number_changes_nothing(name, whole, real, n):
    expected = numbers_in(CALLS[name](lambda x: x, lambda x: x, n))
    for w, r in (whole, real), (np.int8, np.uint8):
        np.testing.assert_allclose(numbers_in(CALLS[name](w, r, n)), expected, rtol=1e-12)


def test_20_dbm_from_a_matlab_file_is_a_tenth_of_a_watt():
    assert bdris.watts(np.uint8(20)) == 0.1
