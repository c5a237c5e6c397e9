"""Layouts of public RIS code: read by their formulas, and never misread in silence without one."""

import warnings

import numpy as np
import pytest
from channel_files import assert_gives, cells, drawn, formulas_in, gaussian, sizes_of, write

from bdris import DesignWarning, load_channels

pytestmark = pytest.mark.filterwarnings("error")


def complaint(path, **arguments):
    """The error or the warnings of loading, as text."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        try:
            load_channels(path, **arguments)
        except ValueError as error:
            return str(error)
    return "\n".join(str(warning.message) for warning in caught)


# The files, their owner's formula, the same in Python, and R, N, K and L.
LAYOUTS = {
    "the direct link is named H": (
        {"a.mat": drawn(H=(3, 3), G=(3, 40), F=(3, 40))},
        "H + F * Theta * G'", "H + F @ Theta @ G.conj().T", (1, 40, 3, 3),
    ),
    "H is the station's link": (
        {"a.mat": drawn(H=(12, 3, 7), G=(2, 12, 7), D=(2, 3, 7))},
        "D(:,:,r) + G(:,:,r) * Theta * H(:,:,r)", "D[..., r] + G[..., r] @ Theta @ H[..., r]", (7, 12, 2, 3),
    ),
    "columns are realisations": (
        {"a.mat": drawn(h=(12, 7), g=(12, 7), h_SISO=(1, 7))},
        "h_SISO(r) + g(:,r).' * Theta * h(:,r)", "h_SISO[0, r] + g[:, r] @ Theta @ h[:, r]", (7, 12, 1, 1),
    ),
    "the precoder is named G": (
        {"a.npz": drawn(H_1=(12, 3), H_2=(12, 3), G=(3, 3))},
        "H_2.T @ Theta @ H_1", "H_2.T @ Theta @ H_1", (1, 12, 3, 3),
    ),
    "a file for each link": (
        {"a.mat": drawn(H_IU_ALL=(8, 2, 9)), "b.mat": drawn(H_BI_ALL=(8, 3, 9))},
        "H_IU_ALL(:,:,r)' * Theta * H_BI_ALL(:,:,r)", "H_IU_ALL[..., r].conj().T @ Theta @ H_BI_ALL[..., r]",
        (9, 8, 2, 3),
    ),
    "a struct": (
        {"a.mat": dict(c=drawn(forward=(8, 3), backward=(2, 8), direct=(2, 3)))},
        "c.direct + c.backward * Theta * c.forward", "c['direct'] + c['backward'] @ Theta @ c['forward']",
        (1, 8, 2, 3),
    ),
    "cells": (
        {"a.mat": dict(H_all=cells(*gaussian(4, 2, 8)), W_all=cells(*gaussian(4, 8, 3)))},
        "H_all{r} * Theta * W_all{r}", "H_all[0, r] @ Theta @ W_all[0, r]", (4, 8, 2, 3),
    ),
    "a workspace": (
        {"a.mat": {f"p{n}": float(n) for n in range(60)} | drawn(H=(2, 8), Theta_old=(8, 8), W=(8, 3))},
        "H * Theta * W", "H @ Theta @ W", (1, 8, 2, 3),
    ),
    "QuaDRiGa": (
        {"a.mat": drawn(H_RI=(1, 8, 20, 2), H_IT=(8, 3))},
        "squeeze(H_RI(1,:,r,:)).' * Theta * H_IT", "H_RI[0, :, r].T @ Theta @ H_IT", (20, 8, 2, 3),
    ),
    "Sionna": (
        {"a.npz": drawn(H_RI=(1, 1, 2, 1, 8, 1, 1), H_IT=(1, 1, 8, 1, 3, 1, 1))},
        "H_RI @ Theta @ H_IT", "H_RI.squeeze() @ Theta @ H_IT.squeeze()", (1, 8, 2, 3),
    ),
    "plain HDF5": (
        {"a.h5": drawn(H=(8, 2), E=(8, 3))}, "H.conj().T @ Theta @ E", "H.conj().T @ Theta @ E", (1, 8, 2, 3),
    ),
}  # fmt: skip


@pytest.mark.parametrize("layout", LAYOUTS)
def test_a_layout_loads_by_its_formula_and_is_not_misread_without_it(tmp_path, layout):
    files, formula, python, sizes = LAYOUTS[layout]
    paths = [write(tmp_path / name, **variables) for name, variables in files.items()]
    variables = {name: value for held in files.values() for name, value in held.items()}
    theta = gaussian(sizes[1], sizes[1])
    expected = [eval(python, dict(variables, Theta=theta, r=r)) for r in range(sizes[0])]
    channels = load_channels(paths, formula=formula)
    assert sizes_of(channels) == sizes
    assert_gives(channels, theta, expected)

    if layout == "plain HDF5":
        assert_gives(load_channels(paths), theta, expected)
    else:
        assert "Give the line of your code" in complaint(paths)


def test_links_are_listed_before_scalars(tmp_path):
    [variables] = LAYOUTS["a workspace"][0].values()
    assert "W (8×3)" in complaint(write(tmp_path / "a.mat", **variables))


def test_an_error_lists_the_variables_and_guesses_no_formula(tmp_path):
    variables = dict(c=cells(*gaussian(4, 2, 8)), note="hall", s=dict(inner=drawn(A=(8, 8))))
    message = complaint(write(tmp_path / "a.mat", **variables))
    assert "c (1×4 cell), note (text), s.inner.A (8×8)" in message
    assert not formulas_in(message)


def test_naming_both_links_settles_which_they_are(tmp_path):
    path = write(tmp_path / "a.mat", **drawn(H=(3, 3), G=(3, 40), F=(3, 40)))
    assert "N=3, L=40, K=3. F may be a link too" in complaint(path)
    assert sizes_of(load_channels(path, h="H", e="G")) == (1, 3, 3, 40)


def test_the_precoder_of_a_large_station_is_not_taken_for_a_link(tmp_path):
    path = write(tmp_path / "a.mat", **drawn(H=(8, 2), G=(8, 32), W=(32, 2)))
    assert sizes_of(load_channels(path)) == (1, 8, 2, 32)


@pytest.mark.parametrize("suffix", [".mat", ".npz"])
@pytest.mark.parametrize(
    ("shapes", "arguments", "sign"),
    [
        (dict(H=(8, 2), E=(8, 3), H_est=(8, 2)), {}, "H_est may be a link too"),
        (dict(H=(8, 5), G=(8, 5), H_SISO=(1, 5)), {}, "H_SISO may be a link too"),
        (dict(A=(12, 3), B=(12, 3), G=(3, 3)), dict(h="B", h_form="transpose"), "A may be a link too"),
        (dict(h=(8, 5), g=(8, 5)), {}, "a vector for each realisation"),
        (dict(H=(8, 5), G=(8, 5), h_d=(5, 1)), {}, "h_d looks like a direct link"),
        (dict(H=(8, 2), E=(8, 3), Hd=(3, 2)), dict(h="H", e="E"), "Hd looks like a direct link"),
        (dict(H=(8, 2, 4), E=(8, 3), D=(2, 3, 4)), dict(stack_axis=-1), "D looks like a direct link"),
        (dict(H=(4, 2, 8), E=(8, 3), H_RT=(2, 3)), dict(h_form="transpose", stack_axis=0), "H_RT looks"),
    ],
)
def test_a_sign_of_misreading_gives_a_warning_whose_formula_is_what_was_read(
    tmp_path, suffix, shapes, arguments, sign
):
    path = write(tmp_path / f"a{suffix}", **drawn(**shapes))
    with pytest.warns(DesignWarning) as caught:
        channels = load_channels(path, **arguments)
    assert sign in str(caught[0].message)
    [formula] = formulas_in(caught[0].message)
    theta = gaussian(channels[0].elements, channels[0].elements)
    expected = [channel.H.conj().T @ theta @ channel.E for channel in channels]
    assert_gives(load_channels(path, formula=formula, users=channels[0].users), theta, expected)


def test_what_a_simulation_leaves_beside_its_links_gives_no_warning(tmp_path):
    others = drawn(W=(3, 2), Theta=(8, 8), v=(8, 1), x=(2, 99), y=(2, 99)) | dict(d=np.ones((2, 3)))
    path = write(tmp_path / "a.mat", **drawn(H=(8, 2), G=(8, 3)), **others, positions=np.ones((8, 3)))
    assert sizes_of(load_channels(path)) == (1, 8, 2, 3)


@pytest.mark.parametrize(
    ("name", "shapes"),
    [("a.mat", [(8, 3, 2), (8, 4, 2)]), ("a.npz", [(2, 8, 3), (2, 8, 4)]), ("a.npz", [(5, 8, 2), (5, 8, 2)])],
)
def test_real_and_imaginary_parts_on_an_axis_get_a_warning(tmp_path, name, shapes):
    H, G = (gaussian(*shape) for shape in shapes)
    assert "real and imaginary parts" in complaint(write(tmp_path / name, H=H.real, G=G.real))
    assert not complaint(write(tmp_path / name, H=H, G=G))
