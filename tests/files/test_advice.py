"""Following the advice of a message, or of docs/channels.md, gives the right channel."""

import re
import textwrap
from pathlib import Path

import numpy as np
import pytest
from channel_files import assert_gives, cells, gaussian, sizes_of, write
from hypothesis import given, settings
from hypothesis import strategies as st

from bdris import DesignWarning, load_channels

pytestmark = pytest.mark.filterwarnings("error")

DOCS = (Path(__file__).parents[2] / "docs/channels.md").read_text(encoding="utf-8")
H, E, Hd = gaussian(16, 2), gaussian(16, 6), gaussian(6, 2)
THETA = gaussian(16, 16) + gaussian(16, 16).T
F = Hd.conj().T + H.conj().T @ THETA @ E


@pytest.fixture
def path(tmp_path):
    return write(tmp_path / "a.mat", H=H, E=E, Hd=Hd)


def refusal(path, **arguments):
    with pytest.raises(ValueError) as error:
        load_channels(path, **arguments)
    return str(error.value)


@pytest.mark.parametrize(
    "formula",
    [
        "Hd + E' * Theta * H",
        "h = ctranspose(E) * diag(v) * H + Hd;",
        "Hd + E.conj().T @ Theta @ H",
        "np.dot(np.conj(E.T), Theta).dot(H) + Hd",
    ],
)
@pytest.mark.parametrize("users", [2, None])
def test_a_column_for_each_user_is_never_read_in_silence(path, formula, users):
    with pytest.raises((ValueError, DesignWarning)) as complaint:
        load_channels(path, formula=formula, users=users)
    assert users is None or complaint.type is ValueError
    advice = re.search(r"becomes (.*)\.", str(complaint.value))[1]
    assert_gives(load_channels(path, formula=advice, users=users), THETA, [F])


def test_stating_the_users_silences_the_warning_as_it_says(path):
    with pytest.warns(DesignWarning, match="more users than antennas.* users=6 to silence"):
        load_channels(path, formula="E' * Theta * H")
    assert sizes_of(load_channels(path, formula="E' * Theta * H", users=6)) == (1, 16, 6, 2)


@pytest.mark.parametrize("name", ["a.mat", "a.npz"])
def test_links_whose_names_are_swapped_without_a_formula(tmp_path, name):
    path = write(tmp_path / name, H=E, G=H)
    with pytest.warns(DesignWarning, match="exchange its two links"):
        load_channels(path)
    assert "exchange its two links" in refusal(path, users=2)


@pytest.mark.parametrize("formula", [None, "H' * Theta * E"])
def test_a_number_of_users_that_no_swap_explains(path, formula):
    message = refusal(path, formula=formula, users=3)
    assert re.search("L=6, K=2.*users=3", message) and "exchange" not in message


@pytest.mark.parametrize(("users", "error"), [(0, ValueError), (2.0, TypeError), (True, TypeError)])
def test_users_must_be_a_count(path, users, error):
    with pytest.raises(error, match="users must be"):
        load_channels(path, users=users)


@pytest.mark.parametrize(
    "formula", ["Hd + E' * Theta' * H", "(H' * Theta * E + Hd')'", "E.conj().T @ Theta.conj().T @ H"]
)
def test_a_conjugated_surface_is_refused_with_both_remedies(path, formula):
    assert re.search(
        "Θ is conjugated.*a column for each user.*a row for each", refusal(path, formula=formula)
    )


# How a stack X of R matrices is stored, and the code that gives it back.
STORAGE = [
    (lambda X: X, "{}[r]"),
    (lambda X: X, "data['{}']"),
    (lambda X: X.conj().mT, "{}[r].conj().T"),
    (lambda X: X.conj().mT, "np.conj({}.swapaxes(-1, -2))"),
    (lambda X: X.mT, "{}.transpose(0, 2, 1)"),
    (lambda X: X.conj().T, "{}.conj().T"),
    (lambda X: X.T, "{}.T[r]"),
    (lambda X: X.conj().T, "{}(:,:,r)'"),
    (lambda X: X.conj().transpose(1, 2, 0), "conj({}(:,:,r))"),
    (lambda X: X.mT[:, None], "squeeze({}(r,1,:,:)).'"),
]


@settings(max_examples=60, derandomize=True, deadline=None, database=None)
@given(st.lists(st.sampled_from(STORAGE), min_size=3, max_size=3))
def test_any_spelling_of_a_stack(tmp_path_factory, storage):
    D, A, B = gaussian(4, 3, 2), gaussian(4, 3, 16), gaussian(4, 16, 2)
    variables = {name: store(X) for name, X, (store, _) in zip("DAB", (D, A, B), storage, strict=True)}
    direct, left, right = (text.format(name) for name, (_, text) in zip("DAB", storage, strict=True))
    path = write(tmp_path_factory.getbasetemp() / "swap.npz", **variables)
    formula = f"{direct} + {left} @ Theta @ {right}"
    assert_gives(load_channels(path, formula=formula, users=3), THETA, D + A @ THETA @ B)
    assert "exchange its two links" in refusal(path, formula=formula, users=2)


def test_a_field_may_be_named_as_a_transpose(tmp_path):
    path = write(tmp_path / "a.mat", s=dict(H=H.conj().T, T=E))
    assert_gives(load_channels(path, formula="s.H @ Theta @ s.T"), THETA, [F - Hd.conj().T])


def test_the_index_of_a_user_becomes_a_colon(path):
    formula = "Hd(:,k)' + H(:,k)' * Theta * E"
    assert re.search(r"users .* becomes a colon .* realisations becomes r", refusal(path, formula=formula))
    assert_gives(load_channels(path, formula=formula.replace("k", ":")), THETA, [F])


@pytest.mark.parametrize(
    "direct",
    ["torch.transpose(D, 0, 1)", "D.transpose(0, 1)", "D.transpose(-2, -1)", "torch.transpose(D, -2, 1)"],
)
def test_a_transpose_on_which_pytorch_and_numpy_differ_is_refused(tmp_path, direct):
    path = write(tmp_path / "a.npz", H=H, E=E[:, :2], D=Hd[:2])
    assert "PyTorch but not in NumPy: write .mT" in refusal(path, formula=f"{direct} + H.T @ Theta @ E")
    expected = Hd[:2].T + H.T @ THETA @ E[:, :2]
    for swapped in ("D.mT", "torch.transpose(D, 1, 0)"):
        assert_gives(load_channels(path, formula=f"{swapped} + H.T @ Theta @ E"), THETA, [expected])


def run_the_conversion(text, links=None):
    """Run the lines of Python that a text shows, and load their file as it says."""
    code = textwrap.dedent(re.search(r"(?s) *import bdris, numpy.*?np\.savez[^\n]*", text)[0])
    exec(re.sub("links = .*", f"links = {links}", code) if links else code, {})
    saved, formula = re.search(r'path="(channels.*?)".*formula="(.*?)"', text).groups()
    return load_channels(saved, formula=formula)


APART = dict(
    Hr=H.real, Hi=H.imag, loss=4.0, H0=H / 2, H=H, E=E, D=Hd.conj().T, Hk=cells(*H.T[..., None]),
    parts=np.stack([H.real, H.imag], axis=-1),
)  # fmt: skip


@pytest.mark.parametrize(
    ("formula", "cause", "our_H"),
    [
        (None, "could be|no variable", None),
        ("pagemtimes(pagemtimes(H', Theta), E)", "pagemtimes is neither a variable .* nor a function", None),
        ("abs(H' * Theta * E)^2", "abs is neither", None),
        ("H.reshape(N, K).T @ Theta @ E", "reshape is not a function that is accepted", None),
        ("complex(Hr, Hi)' * Theta * E", "complex is neither", 'data["Hr"] + 1j * data["Hi"]'),
        ("(Hr + 1j * Hi)' * Theta * E", "real and imaginary parts", 'data["parts"] @ [1, 1j]'),
        ("sqrt(loss) * H0' * Theta * E", "sqrt is neither", 'np.sqrt(data["loss"]) * data["H0"]'),
        ("loss * H0' * Theta * E", "4 factor.*path loss", 'np.sqrt(data["loss"]) * data["H0"]'),
        ("Hk{:}' * Theta * E", "cannot join entries, such as one for each user", 'np.hstack(data["Hk"][0])'),
    ],
)
def test_a_refusal_names_its_cause_and_points_to_python_that_works(
    tmp_path, monkeypatch, formula, cause, our_H
):
    monkeypatch.chdir(tmp_path)
    message = refusal(write(tmp_path / "mine.mat", G=E, **APART), formula=formula)
    assert re.search(f"({cause}).*Any other layout", message, re.DOTALL) and "## Any other layout" in DOCS
    links = our_H and f'[({our_H}, data["E"], data["D"])]'
    assert_gives(run_the_conversion(DOCS, links), THETA, [F])


def test_the_python_serves_other_formats_several_realisations_and_no_direct_link(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write(tmp_path / "mine.mat", H=np.stack([H, 2 * H], axis=-1), E=E)
    links = '[(data["H"][:, :, r], data["E"], None) for r in range(2)]'
    reflected = F - Hd.conj().T
    assert_gives(run_the_conversion(DOCS, links), THETA, [reflected, 2 * reflected])


def test_the_table_of_lines_in_the_docs(path):
    rows = re.findall(r"^\| `(.*Theta.*)` \| (F.?) \| `(.*)` \| (.*) \|$", DOCS, re.MULTILINE)
    assert len(rows) == 4
    python = {".'": ".T", "'": ".conj().T", "*": "@"}
    for line, forms, formula, relation in rows:
        value = eval(
            re.sub(r"\.'|'|\*", lambda mark: python[mark[0]], line), dict(H=H, E=E, Hd=Hd, Theta=THETA)
        )
        expected = {"F": value, "Fᴴ": value.conj().T, "Fᵀ": value.T}[forms]
        designed = {"the same": THETA, "its conjugate": THETA.conj()}[relation]
        assert_gives(load_channels(path, formula=formula, users=2), designed, [expected])


def test_the_opening_examples_in_the_docs(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    G, station, D = gaussian(2, 16, 3), gaussian(16, 6, 3), gaussian(2, 6, 3)
    write(tmp_path / "simris.mat", G=G, H=station, D=D)
    write(tmp_path / "users.npz", H=H[None])
    write(tmp_path / "station.npz", E=E)
    expected = [[D[..., r] + G[..., r] @ THETA @ station[..., r] for r in range(3)], [F - Hd.conj().T]]
    for call, channels in zip(re.findall(r"= bdris\.(load_channels\(.*)", DOCS)[:2], expected, strict=True):
        assert_gives(eval(call), THETA, channels)
