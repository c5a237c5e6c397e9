"""load_channels, on files by Octave, hdf5storage, SciPy and NumPy."""

import io
import shutil
import struct
import subprocess
import sys
import tracemalloc
import zipfile
from pathlib import Path

import h5py
import numpy as np
import pytest
import scipy.io
import scipy.sparse
from channel_files import gaussian, write
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_array_equal

from bdris import DesignWarning
from bdris.files import load_channels

pytestmark = pytest.mark.filterwarnings("error", "ignore:.*more users than antennas")

FIXTURES = Path(__file__).parents[1] / "fixtures"
# The fixtures' numbers, with the realisations first.
r, n, k = np.mgrid[1:5, 1:7, 1:4]
H = ((100 * n + 10 * k + r) + 1j * (n - 2 * k + 3 * r))[..., :2]
E = (n + 10 * k - 100 * r) + 1j * (n * k + r)


def matlab(stack):
    """A stack as MATLAB holds it: realisations last, and no trailing axis of length one."""
    return stack[0] if len(stack) == 1 else np.moveaxis(stack, 0, -1)


def assert_holds(channels, H, E):
    assert len(channels) == max(len(H), len(E))
    for name, stack in (("H", H), ("E", E)):
        expected = np.broadcast_to(stack, (len(channels), *stack.shape[1:])).astype(complex)
        assert_array_equal(np.array([getattr(channel, name) for channel in channels]), expected, strict=True)


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("octave_v6_stack", (H, E)),
        ("octave_v7_stack", (H, E)),
        ("v73_stack", (H, E)),
        ("octave_v7_one_user_fixed_station", (H[..., :1], E[:1])),
        ("v73_one_user_fixed_station", (H[..., :1], E[:1])),
        ("octave_v7_sparse_integer", (H[:1], E[:1, :, :1].real)),
    ],
)
def test_files_of_other_programs_load(name, expected):
    assert_holds(load_channels(FIXTURES / f"{name}.mat"), *expected)


def test_rows_need_their_form_and_a_direct_link_is_reported():
    path = FIXTURES / "octave_v7_rows_direct.mat"
    with pytest.raises(ValueError, match=r"(?s)do not match N×K.*formula=.*H_RI \(2×6×4\), H_IT \(6×3×4\)"):
        load_channels(path)
    with pytest.warns(DesignWarning, match="H_RT looks like a direct link"):
        assert_holds(load_channels(path, h_form="hermitian"), H, E)


def test_v73_keeps_a_row_apart_from_a_column():
    with pytest.raises(ValueError, match=r"H \(1×6\)"):
        load_channels(FIXTURES / "v73_row.mat")
    channels = load_channels(FIXTURES / "v73_row.mat", h_form="hermitian")
    assert_holds(channels, H[:1, :, :1], E[:1, :, :1].real)


def test_v73_sparse(tmp_path):
    path = shutil.copy(FIXTURES / "v73_row.mat", tmp_path)
    with h5py.File(path, "r+") as file:  # hdf5storage writes no sparse matrix
        del file["H"]
        group = file.create_group("H")
        group.attrs.update(MATLAB_class=np.bytes_("double"), MATLAB_sparse=np.uint64(6))
        group.update(data=[7.0, 8.0], ir=np.uint64([4, 0]), jc=np.uint64([0, 1, 2]))
    assert_array_equal(load_channels(path)[0].H.T, [[0, 0, 0, 0, 7, 0], [8, 0, 0, 0, 0, 0]])


def test_a_matlab_string_object_is_passed_over(tmp_path):
    def text(word):
        return struct.pack("<II8s", 1, len(word), word)

    body = struct.pack("<4I", 6, 8, 17, 0) + text(b"comment") + text(b"MCOS") + text(b"string")
    plain = write(tmp_path / "a.mat", H=H[0], E=E[0]).read_bytes()
    (tmp_path / "a.mat").write_bytes(plain[:128] + struct.pack("<II", 14, len(body)) + body + plain[128:])
    assert_holds(load_channels(tmp_path / "a.mat"), H[:1], E[:1])


@settings(max_examples=120, derandomize=True, deadline=None, database=None)
@given(
    st.tuples(st.integers(1, 6), st.integers(1, 6), st.integers(1, 4), st.integers(1, 4)),
    st.sampled_from(["H", "hermitian", "transpose", "conjugate"]),
    st.sampled_from(["E", "hermitian", "transpose", "conjugate"]),
    st.sampled_from([0, -1]),
    st.sampled_from([".mat", ".npz"]),
    st.booleans(),
)
def test_arguments_settle_every_layout(tmp_path_factory, sizes, h_form, e_form, axis, suffix, fixed):
    count, elements, users, antennas = sizes
    H, E = gaussian(count, elements, users), gaussian(1 if fixed else count, elements, antennas, seed=1)

    def stored(stack, form):
        stack = {"hermitian": stack.conj().mT, "transpose": stack.mT, "conjugate": stack.conj()}.get(
            form, stack
        )
        return matlab(stack) if axis else stack

    path = write(tmp_path_factory.getbasetemp() / f"any{suffix}", a=stored(H, h_form), b=stored(E, e_form))
    arguments = {"h_form": h_form, "e_form": e_form, "stack_axis": axis, "vectors": "neither"}
    assert_holds(load_channels(path, h="a", e="b", **arguments), H, E)


@settings(max_examples=80, derandomize=True, deadline=None, database=None)
@given(st.integers(1, 9), st.integers(4, 9), st.integers(1, 4), st.integers(1, 4))
def test_an_ordinary_file_needs_no_argument(tmp_path_factory, count, elements, users, antennas):
    H, E = gaussian(count, elements, users), gaussian(count, elements, antennas, seed=1)
    folder = tmp_path_factory.getbasetemp()
    assert_holds(load_channels(write(folder / "plain.mat", H=matlab(H), G=matlab(E))), H, E)
    assert_holds(load_channels(write(folder / "plain.npz", H=H, G=E)), H, E)


@pytest.mark.parametrize(
    ("name", "variables", "expected"),
    [
        ("A.MAT", {"h_r": matlab(H), "G": matlab(E)}, (H, E)),
        ("A.NPZ", {"H_RI": H, "H_IT": E, "W": np.ones((3, 2)), "notes": np.array([{}])}, (H, E)),
        ("numpy_order.mat", {"H": H, "E": E}, (H, E)),
        ("fixed.npz", {"H": H, "E": E[0]}, (H, E[:1])),
        ("fixed_users.mat", {"H": H[0], "E": matlab(E)}, (H[:1], E)),
        ("one_user.npz", {"H": H[..., 0], "E": E}, (H[..., :1], E)),
        ("one_antenna.npz", {"H": H, "E": E[..., 0]}, (H, E[..., :1])),
        ("vectors.npz", {"H": H[0, :, 0], "E": E[0, :, 0]}, (H[:1, :, :1], E[:1, :, :1])),
        ("one_element.mat", {"H": H[0, :1], "E": E[0, :1]}, (H[:1, :1], E[:1, :1])),
        ("scalars.npz", {"H": H[0, 0, 0], "E": E[0, 0, 0]}, (H[:1, :1, :1], E[:1, :1, :1])),
        ("orders.npz", {"H": np.asfortranarray(H), "E": E.astype(">c8")}, (H, E)),
        ("sparse.mat", {"H": scipy.sparse.coo_array(H[0]), "E": E[0].real.astype(int)}, (H[:1], E[:1].real)),
    ],
)
def test_however_it_was_saved(tmp_path, name, variables, expected):
    assert_holds(load_channels(str(write(tmp_path / name, **variables))), *expected)


@pytest.mark.parametrize(
    ("name", "shapes", "message", "arguments", "sizes"),
    [
        ("a.mat", {"H": (6, 2), "E": (3, 6)}, "do not match", {"e_form": "transpose"}, (1, 6, 2, 3)),
        ("a.mat", {"H_RI": (4, 4), "E": (4, 2)}, "N×K or K×N", {"h_form": "hermitian"}, (1, 4, 4, 2)),
        ("a.npz", {"H_RI": (4,), "E": (4, 2)}, "N×K or K×N", {"h_form": "hermitian"}, (1, 4, 1, 2)),
        ("a.mat", {"H": (2, 8), "E": (2, 8)}, "N may be 2 or 8", {"h_form": "H"}, (1, 2, 8, 8)),
        ("a.mat", {"H": (5, 8, 2), "E": (5, 8, 2)}, "N may be 5 or 8", {"stack_axis": 0}, (5, 8, 2, 2)),
        ("a.npz", {"H": (8, 2, 5), "E": (8, 3, 5)}, "do not match", {"stack_axis": -1}, (5, 8, 2, 3)),
        ("a.mat", {"H": (2, 8, 5), "E": (8, 3)}, "do not match", {"h_form": "transpose"}, (5, 8, 2, 3)),
        ("a.mat", {"H": (8, 5), "E": (8, 3, 5)}, "vectors='h'", {"vectors": "h"}, (5, 8, 1, 3)),
        ("a.mat", {"H": (8, 2, 5), "E": (8, 5)}, "vectors='e'", {"vectors": "neither"}, (5, 8, 2, 5)),
        ("a.npz", {"H": (5, 8), "E": (5, 8)}, "N may be", {"vectors": "both"}, (5, 8, 1, 1)),
        ("a.npz", {"H": (6, 2), "E": (6, 3), "G": (6, 1)}, "E, G could.*e=", {"e": "G"}, (1, 6, 2, 1)),
        ("a.npz", {"down": (6, 2), "E": (6, 3)}, "usual name.*h=", {"h": "down"}, (1, 6, 2, 3)),
    ],
)
def test_an_ambiguous_file_is_refused_until_it_is_described(
    tmp_path, name, shapes, message, arguments, sizes
):
    path = write(tmp_path / name, **{key: gaussian(*shape) for key, shape in shapes.items()})
    with pytest.raises(ValueError, match=message) as error:
        load_channels(path)
    assert all(f"{key} ({'×'.join(map(str, shape))})" in str(error.value) for key, shape in shapes.items())
    channels = load_channels(path, **arguments)
    assert (len(channels), channels[0].elements, channels[0].users, channels[0].antennas) == sizes


def test_an_unlikely_reading_is_reported(tmp_path):
    path = write(tmp_path / "numpy_order.mat", H=gaussian(40, 32, 4), E=gaussian(40, 32, 4))
    with pytest.warns(DesignWarning, match="N=40, L=32, K=32.* also fit with N=32"):
        load_channels(path)
    assert len(load_channels(path, stack_axis=0)) == 40


@pytest.mark.parametrize(
    ("variables", "arguments", "message"),
    [
        ({"H": np.where(H[1, 2, 0] == H, np.nan, H)}, {}, r"realisation 2 must be finite.*NaN.*\(0, 2\)"),
        ({"E": np.full(E.shape, np.inf)}, {}, r"E\[.* must be finite.*infinity"),
        ({"H": H[:, :5]}, {}, "do not match"),
        ({"H": H[:3]}, {}, "do not match"),
        ({"H": H[:0]}, {}, "H is empty"),
        ({"H": np.ones((4, 6, 2, 2))}, {}, "4 axes"),
        ({"H": "text"}, {}, "array of numbers, not text"),
        ({}, {"h": "Hr"}, "no variable 'Hr'"),
        ({}, {"h": "H", "e": "H"}, "two variables"),
        ({}, {"h_form": "T"}, "unknown h_form"),
        ({}, {"stack_axis": 1}, "stack_axis must be"),
    ],
)
def test_bad_content(tmp_path, variables, arguments, message):
    with pytest.raises(ValueError, match=message):
        load_channels(write(tmp_path / "a.npz", **{"H": H, "E": E} | variables), **arguments)


def test_nothing_is_unpickled(tmp_path):
    class Trap:
        def __reduce__(self):
            return Path.touch, (tmp_path / "sprung",)

    with pytest.raises(ValueError, match="pickled"):
        load_channels(write(tmp_path / "a.npz", H=np.array([Trap()]), E=E))
    assert not (tmp_path / "sprung").exists()


@pytest.mark.parametrize("name", ["octave_v6_stack.mat", "octave_v7_stack.mat", "v73_stack.mat", "a.npz"])
def test_truncated(tmp_path, name):
    whole = (FIXTURES / name if name.endswith(".mat") else write(tmp_path / name, H=H, E=E)).read_bytes()
    for length in (0, 60, 131, 150, len(whole) // 2, len(whole) - 1):
        (tmp_path / name).write_bytes(whole[:length])
        with pytest.raises(ValueError, match="truncated"):
            load_channels(tmp_path / name)


def test_other_formats(tmp_path):
    with pytest.raises(ValueError, match="save with -v7"):
        load_channels(FIXTURES / "octave_text.mat")
    with pytest.raises(ValueError, match=r"\.mat or \.npz"):
        load_channels(tmp_path / "a.csv")
    with pytest.raises(FileNotFoundError):
        load_channels(tmp_path / "a.mat")


@pytest.mark.parametrize("shape", [(65536, 65536), (65536, 300), (300_000, 6, 2), (5000, 4096, 2)])
def test_size_is_refused_from_the_declared_shape(tmp_path, shape):
    header = io.BytesIO()  # with no data after it, so that reading would fail in another way
    np.lib.format.write_array_header_1_0(header, {"descr": "<c16", "fortran_order": False, "shape": shape})
    path = write(tmp_path / "a.npz", E=np.ones((shape[-2], 3), bool))
    with zipfile.ZipFile(path, "a") as archive:
        archive.writestr("H.npy", header.getvalue())
    with pytest.raises(ValueError, match="past the limit"):
        load_channels(path)


def test_huge_matlab_variables_take_no_memory(tmp_path):
    sparse = write(tmp_path / "a.mat", H=scipy.sparse.eye_array(65536), E=np.ones((65536, 1), bool))
    unwritten = shutil.copy(FIXTURES / "v73_stack.mat", tmp_path)
    with h5py.File(unwritten, "r+") as file:
        file.create_dataset("big", (65536, 65536), float, chunks=True).attrs["MATLAB_class"] = b"double"
    tracemalloc.start()
    try:
        for path, name in ((sparse, "H"), (unwritten, "big")):
            with pytest.raises(ValueError, match="past the limit"):
                load_channels(path, h=name)
        assert_holds(load_channels(unwritten), H, E)
        assert tracemalloc.get_traced_memory()[1] < 20e6
    finally:
        tracemalloc.stop()


def test_import_loads_no_heavy_package():
    code = "import sys, bdris.files; print({'pandas', 'matplotlib', 'skrf'} & set(sys.modules))"
    output = subprocess.check_output([sys.executable, "-c", code], cwd=FIXTURES.parents[1], text=True)
    assert output.strip() == "set()"


def test_a_sparse_matrix_of_unsigned_integers(tmp_path):
    counts = np.uint64([[0, 3], [2**40, 0], [0, 7]])
    scipy.io.savemat(tmp_path / "a.mat", dict(H=scipy.sparse.csc_matrix(counts), E=np.ones((3, 1))))
    assert_array_equal(load_channels(tmp_path / "a.mat")[0].H, counts)


@pytest.mark.parametrize("first", [H[0], np.int16([[1, 2]]), "text"])
def test_version_4_is_named(tmp_path, first):
    scipy.io.savemat(tmp_path / "a.mat", dict(first=first, H=H[0], E=E[0]), format="4")
    with pytest.raises(ValueError, match="version 4.*-v7"):
        load_channels(tmp_path / "a.mat")
