"""A damaged or odd file gives the right channels, or a ValueError where the damage can be seen."""

import struct
import zipfile
from pathlib import Path

import h5py
import numpy as np
import pytest
import scipy.io
import scipy.sparse
from channel_files import assert_gives, cells, compressed, gaussian, write

from bdris import load_channels
from bdris.files.archive import opened_together

pytestmark = pytest.mark.filterwarnings("error")

H, E, THETA = gaussian(6, 2), gaussian(6, 3), gaussian(6, 6)
F = [H.conj().T @ THETA @ E]


@pytest.mark.parametrize("is_compressed", [True, False])
def test_a_file_that_is_cut_off_anywhere_is_refused(tmp_path, is_compressed):
    path = tmp_path / "a.mat"
    scipy.io.savemat(path, dict(s=dict(note="hall", H=cells(H)), E=E), do_compression=is_compressed)
    whole = path.read_bytes()
    for length in range(len(whole)):
        path.write_bytes(whole[:length])
        with pytest.raises(ValueError, match="truncated|no variable"):
            load_channels(path, formula="s.H{1}' * Theta * E")


def test_the_checksum_of_a_compressed_variable_shows_a_changed_number(tmp_path):
    whole = write(tmp_path / "a.mat", H=H).read_bytes()
    changed = compressed(whole[:-8] + bytes(8))[:-4] + compressed(whole)[-4:]
    (tmp_path / "a.mat").write_bytes(changed)
    with pytest.raises(ValueError, match="damaged.*save it again"):
        load_channels([tmp_path / "a.mat", write(tmp_path / "b.mat", E=E)])


def test_a_damaged_complex_type_in_version_7_3(tmp_path):
    whole = (Path(__file__).parents[1] / "fixtures/v73_stack.mat").read_bytes()
    exponent_bias = b"\xff\x03\0\0imag"  # the end of the real part's type
    assert exponent_bias in whole
    (tmp_path / "a.mat").write_bytes(whole.replace(exponent_bias, b"\xfb" + exponent_bias[1:]))
    with pytest.raises(ValueError, match="damaged"):
        load_channels(tmp_path / "a.mat")


@pytest.mark.parametrize(
    ("true", "damaged"),
    [((12, 0, 6, 12), (12, 0, 2**30, 0)), ((48, 0, 1, 2), (48, 0, 2**30, 2))],
    ids=["the starts of the columns", "a row outside the matrix"],
)
def test_a_sparse_matrix_with_damaged_indices_is_refused(tmp_path, true, damaged):
    whole = write(tmp_path / "a.mat", H=scipy.sparse.csc_array(H.real), E=E).read_bytes()
    true, damaged = (struct.pack("<4I", *words) for words in (true, damaged))
    assert true in whole
    (tmp_path / "a.mat").write_bytes(whole.replace(true, damaged, 1))
    with pytest.raises(ValueError, match="damaged.*save it again"):
        load_channels(tmp_path / "a.mat")


@pytest.mark.parametrize("store", [bytes, compressed])
@pytest.mark.parametrize("stale", [2 * H, gaussian(4, 4), dict(field=1)])
def test_the_last_copy_of_an_appended_variable_counts(tmp_path, store, stale):
    first = write(tmp_path / "a.mat", H=stale, E=E).read_bytes()
    (tmp_path / "a.mat").write_bytes(first + store(write(tmp_path / "a.mat", H=H).read_bytes())[128:])
    assert_gives(load_channels(tmp_path / "a.mat"), THETA, F)


def add_wide_integers(file):
    wide = h5py.h5t.STD_I64LE.copy()
    wide.set_size(16)
    h5py.h5d.create(file.id, b"wide", wide, h5py.h5s.create_simple((2,)))


@pytest.mark.parametrize(
    "add",
    [
        lambda file: file.create_dataset("größe".encode("latin-1"), data=[1.0]),
        add_wide_integers,
        lambda file: file.update(a=h5py.SoftLink("/b"), b=h5py.SoftLink("/a")),
        lambda file: file.update(a_type=np.dtype(float)),
        lambda file: file.create_dataset("odd", data=[1]).attrs.create("MATLAB_class", [1, 255]),
    ],
)
def test_an_odd_dataset_beside_the_links_does_no_harm(tmp_path, add):
    path = write(tmp_path / "a.h5", H=H, E=E)
    with h5py.File(path, "r+") as file:
        add(file)
    assert_gives(load_channels(path), THETA, F)
    with pytest.raises(ValueError, match=r"no variable 'none'\n.*H \(6×2\)"):
        load_channels(path, h="none")


def test_a_missing_hdf5_filter_is_named(tmp_path):
    path = write(tmp_path / "a.h5", E=E)
    with h5py.File(path, "r+") as file:
        blosc = dict(compression=32001, allow_unknown_filter=True, chunks=H.shape)
        file.create_dataset("H", H.shape, complex, **blosc).id.write_direct_chunk((0, 0), b"compressed")
    with pytest.raises(ValueError, match="filter 32001.*gzip") as refusal:
        load_channels(path)
    assert "damaged" not in str(refusal.value)


def test_an_odd_array_beside_the_links_does_no_harm(tmp_path):
    with zipfile.ZipFile(write(tmp_path / "a.npz", H=H, E=E), "a") as archive:
        archive.writestr("odd.npy", b"this is not an array")
    assert_gives(load_channels(tmp_path / "a.npz"), THETA, F)
    with pytest.raises(ValueError, match="odd must be .* damaged"):
        load_channels(tmp_path / "a.npz", h="odd")


# MATLAB wrote these, in versions 6.1 (big-endian) to 8, and SciPy keeps them for its own tests.
BY_MATLAB = Path(scipy.io.__file__).parent / "matlab/tests/data"
needs_scipys_files = pytest.mark.skipif(not BY_MATLAB.is_dir(), reason="SciPy is installed without its tests")


@needs_scipys_files
@pytest.mark.parametrize("version", ["6.1_SOL2", "7.4_GLNX86"])
def test_matlabs_own_files_in_either_byte_order(version):
    with opened_together(sorted(BY_MATLAB.glob(f"test[3c][do]*_{version}.mat"))) as archive:
        stack = np.arange(1, 25).reshape((2, 3, 4), order="F")
        np.testing.assert_array_equal(archive.read("test3dmatrix"), stack)
        np.testing.assert_allclose(archive.read("testcomplex"), [np.exp(0.25j * np.pi * np.arange(9))])
        assert [archive.find(name).is_complex for name in ("test3dmatrix", "testcomplex")] == [False, True]


@needs_scipys_files
@pytest.mark.parametrize("name", ["some_functions", "testobject_7.4_GLNX86", "teststructnest_7.4_GLNX86"])
def test_function_handles_and_objects_beside_the_links_do_no_harm(tmp_path, name):
    links = write(tmp_path / "a.mat", H=H, E=E).read_bytes()[128:]
    (tmp_path / "a.mat").write_bytes((BY_MATLAB / f"{name}.mat").read_bytes() + links)
    assert_gives(load_channels(tmp_path / "a.mat"), THETA, F)
