"""Structs, cells, HDF5 and several files: their names, their limits and their faults."""

import shutil
import struct
import tracemalloc
import zlib
from pathlib import Path
from unittest.mock import Mock

import h5py
import numpy as np
import pytest
import scipy.io
from channel_files import assert_gives, cells, compressed, gaussian, sizes_of, write

from bdris import load_channels, load_design

pytestmark = pytest.mark.filterwarnings("error")

FIXTURES = Path(__file__).parents[1] / "fixtures"
H, E, THETA = gaussian(6, 2), gaussian(6, 3), gaussian(6, 6)
F = [H.conj().T @ THETA @ E]


@pytest.mark.parametrize(
    "formula",
    [
        "f['site/links/H'][()].conj().T @ Theta @ f['/site/links/E'][:]",
        "f['site']['links']['H'].H @ Theta @ f['site'].links.E[...]",
        "site.links.H.H @ Theta @ site['from station']",
    ],
)
def test_hdf5_groups_and_pairs_of_real_and_imaginary_parts(tmp_path, formula):
    pairs = np.rec.fromarrays([E.real, E.imag], names="Re,Im")
    path = write(tmp_path / "a.h5", **{"site/links/H": H, "site/links/E": E, "site/from station": pairs})
    with h5py.File(path, "r+") as file:
        file.update(note="text", lost=h5py.SoftLink("/nowhere"), loop=h5py.SoftLink("/"))
    assert_gives(load_channels(path, formula=formula), THETA, F)


def test_hdf5_is_not_followed_into_other_files(tmp_path):
    other = write(tmp_path / "b.h5", H=H)
    path = write(tmp_path / "a.h5", E=E)
    with h5py.File(path, "r+") as file:
        file["linked"] = h5py.ExternalLink(str(other), "H")
        file.create_dataset("raw", (6, 2), "u1", external=[(str(other), 0, 12)])
    for name, cause in (("linked", "no variable 'linked'"), ("raw", "data in another file")):
        with pytest.raises(ValueError, match=cause):
            load_channels(path, h=name)


def test_files_of_different_formats_load_together(tmp_path):
    np.save(tmp_path / "E.npy", E)
    assert_gives(load_channels([write(tmp_path / "users.mat", H=H), tmp_path / "E.npy"]), THETA, F)
    with pytest.raises(ValueError, match="at least one file"):
        load_channels([])


@pytest.mark.parametrize(
    ("names", "labels"),
    [(("down.mat", "up.npz"), ("down", "up")), (("link.mat", "link.npz"), ("file1", "file2"))],
)
def test_a_name_in_two_files_needs_its_file(tmp_path, names, labels):
    paths = [write(tmp_path / name, H=link, N=6) for name, link in zip(names, (H, E), strict=True)]
    with pytest.raises(ValueError, match="several files have.*write {}.H or {}.H".format(*labels)) as error:
        load_channels(paths, formula="H' * Theta * H")
    formula = "{}.H' * Theta * {}.H".format(*labels)
    assert f"{labels[1]}.H (6×3)" in str(error.value)
    assert_gives(load_channels(paths, formula=formula), THETA, F)


def test_a_saved_design_is_still_only_mat_or_npz(tmp_path):
    with pytest.raises(ValueError, match=r"must end in \.mat or \.npz"):
        load_design(write(tmp_path / "a.h5", format_version=1))


@pytest.mark.parametrize("name", ["a.mat", "a.npz", "a.h5"])
def test_a_failed_download_is_refused(tmp_path, name):
    (tmp_path / name).write_text("version https://git-lfs.github.com/spec/v1\noid sha256:0\nsize 1\n")
    with pytest.raises(ValueError, match="another format.*web page.*Git LFS"):
        load_channels(tmp_path / name)


@pytest.mark.parametrize("store", [bytes, compressed])
@pytest.mark.parametrize(
    ("true", "claimed", "cause"),
    [((6, 2), (65536, 65536), "limit of 67,108,864 entries"), ((1, 3), (1, 2**30), "1,000,000 cells")],
)
def test_a_variable_is_refused_from_its_declared_shape(tmp_path, store, true, claimed, cause):
    whole = write(tmp_path / "a.mat", c=cells(H, H, H) if true == (1, 3) else H).read_bytes()
    shapes = (struct.pack("<4I", 5, 8, *shape) for shape in (true, claimed))
    (tmp_path / "a.mat").write_bytes(store(whole.replace(*shapes)))
    with pytest.raises(ValueError, match=cause):
        load_channels([tmp_path / "a.mat", write(tmp_path / "b.mat", E=E)], formula="c(r)' * Theta * E")


def test_cells_count_together_towards_the_limit_on_entries(tmp_path):
    path = shutil.copy(FIXTURES / "v73_nested.mat", tmp_path)
    with h5py.File(path, "r+") as file:
        big = file.create_dataset("big", (2**23, 5), float, chunks=True)
        big.attrs["MATLAB_class"] = b"double"
        file["grid"][...] = np.full((4, 2), big.ref, h5py.ref_dtype)
    with pytest.raises(ValueError, match="grid is past the limit"):
        load_channels(path, formula="v * Theta * grid{r}(:,1)")


@pytest.mark.parametrize("is_compressed", [True, False])
def test_a_large_variable_beside_the_links_takes_no_memory(tmp_path, is_compressed):
    scipy.io.savemat(
        tmp_path / "a.mat", dict(H=H, E=E, log=np.zeros(4_000_000)), do_compression=is_compressed
    )
    tracemalloc.start()
    try:
        assert_gives(load_channels(tmp_path / "a.mat"), THETA, F)
        assert tracemalloc.get_traced_memory()[1] < 16e6
    finally:
        tracemalloc.stop()


def test_two_links_in_one_compressed_struct_are_not_inflated_once_for_each_realisation(tmp_path, monkeypatch):
    links = dict(H=cells(*gaussian(50, 16, 2)), E=cells(*gaussian(50, 16, 3)))
    scipy.io.savemat(tmp_path / "a.mat", dict(s=links), do_compression=True)
    inflater = Mock(wraps=zlib.decompressobj)
    monkeypatch.setattr(zlib, "decompressobj", inflater)
    assert len(load_channels(tmp_path / "a.mat", formula="s.H{r}' * Theta * s.E{r}")) == 50
    assert 0 < inflater.call_count < 5


def test_a_fixed_direct_link_counts_once_for_each_realisation(tmp_path):
    path = write(tmp_path / "a.npz", H=np.ones((2000, 256, 1), bool), E=np.ones((1, 256)), D=np.eye(256))
    with pytest.raises(ValueError, match="direct links are past the limit"):
        load_channels(path, formula="D + H[r] @ Theta @ E")


def test_a_damaged_struct_stops_only_a_formula_that_uses_it(tmp_path):
    whole = write(tmp_path / "a.mat", s=dict(H=H, E=E, log=gaussian(9000))).read_bytes()
    others = write(tmp_path / "a.mat", H=H, E=E).read_bytes()
    packed = compressed(whole)
    wrong_checksum = packed[:-1] + bytes([packed[-1] ^ 1])
    (tmp_path / "a.mat").write_bytes(others + wrong_checksum[128:])
    with pytest.raises(ValueError, match="damaged"):
        load_channels(tmp_path / "a.mat", formula="s.H' * Theta * s.E")
    assert sizes_of(load_channels(tmp_path / "a.mat", h="H", e="E")) == (1, 6, 2, 3)
