"""A formula gives the F that Octave or NumPy computes from the same line."""

from pathlib import Path

import numpy as np
import pytest
import scipy.io
from channel_files import assert_gives, cells, gaussian, sizes_of, write
from hypothesis import given, settings
from hypothesis import strategies as st

from bdris import DesignWarning, load_channels
from bdris.files.formula import ACCEPTED_FORM

pytestmark = pytest.mark.filterwarnings("error", "ignore:.*more users than antennas")

FIXTURES = Path(__file__).parents[1] / "fixtures"
NESTED = FIXTURES / "octave_v7_nested.mat"
OCTAVE = scipy.io.loadmat(FIXTURES / "octave_answers.mat")
OCTAVE_FORMULAS = [cell.item() for cell in OCTAVE["formulas"].ravel()]
THETA = gaussian(5, 5) + gaussian(5, 5).T
ARRAYS = dict(
    H=gaussian(4, 5, 2), E=gaussian(4, 5, 3), D=gaussian(4, 2, 3), G=gaussian(5, 3), h=gaussian(4, 5),
    g=gaussian(5), d=gaussian(4), row=gaussian(4, 1, 5), wide=gaussian(1, 4, 2, 1, 5, 2),
)  # fmt: skip
SEEDED = settings(max_examples=100, derandomize=True, deadline=None, database=None)


@pytest.fixture(scope="module")
def arrays(tmp_path_factory):
    return write(tmp_path_factory.mktemp("formulas") / "arrays.npz", **ARRAYS)


def by_numpy(formula, variables, count):
    return [eval(formula, dict(variables, np=np, Theta=THETA, r=r)) for r in range(count)]


@pytest.mark.parametrize("name", ["octave_v6_nested", "octave_v7_nested", "v73_nested"])
def test_matlab_formulas_give_what_octave_computes(name):
    assert len(OCTAVE_FORMULAS) > 20
    for formula, answers in zip(OCTAVE_FORMULAS, OCTAVE["answers"], strict=True):
        is_fixed = all(np.array_equal(answer, answers[0]) for answer in answers)
        channels = load_channels(FIXTURES / f"{name}.mat", formula=formula)
        assert_gives(channels, OCTAVE["Theta"], answers[:1] if is_fixed else answers)


@pytest.mark.parametrize(
    "formula",
    [
        "F(:,:,r) = D(:,:,r) + A(:,:,r)'*Theta_opt(:,:,iter)*B(:,:,r);  % the channel's sum",
        "D(:,:,r) + ...\n  A(:,:,r)’ * diag(exp(1j*theta(:,k))) * B(:,:,r)",
        "`D(:,:,r)\u00a0+ A(:,:,r)ᴴ · Θ · B(:,:,r)`",
        "S.D(:,:,r) + S.A(:,:,r)^H * RIS * S.B(:,:,r)",
        "F = data[“D”][..., r] + data['A'][:, :, r].H @ np.diag(v) @ data['B'][:, :, r]  # a comment",
        "return self.D[..., r] + self.A[..., r].mH @ self.Theta[r] @ self.B[..., r]",
        "setup.drops[r] + runs[r].H @ Phi @ runs[r]['T']",
    ],
)
def test_what_is_pasted_around_a_formula_changes_nothing(formula):
    assert_gives(load_channels(NESTED, formula=formula), OCTAVE["Theta"], OCTAVE["answers"][0])


@pytest.mark.parametrize(
    "formula",
    [
        "D[r] + H[r].conj().T @ Theta @ E[r]",
        "np.conj(H[r, ...]).mT @ Theta @ G + D[r, :, :].conjugate()",
        "np.transpose(H[r]) @ (Theta @ E[-1, :, ::-2])",
        "H[r, :, 1:].transpose() @ Theta.T @ E[r][:, :2]",
        "d[r] + h[r].conj() @ Theta @ g",
        "D[r, 0] + h[r] @ Theta @ G",
        "D[r, :, 0] + H[r].T @ Theta @ g",
        "h[r][None, :] @ Theta @ g[:, np.newaxis]",
        "np.squeeze(row[r]) @ Theta @ h.T[:, r]",
        "wide[0, r, ..., 1].squeeze(axis=1) @ Theta @ np.squeeze(wide[:, r, 0])",
        "H.transpose(0, 2, 1)[r] @ Theta @ np.asarray(E)[r]",
        "np.dot(H[r].T.dot(Theta), E[r])",
        "(D[r] + H[r].T @ Theta @ E[r]).T",
    ],
)
def test_numpy_formulas_give_what_numpy_computes(arrays, formula):
    assert_gives(load_channels(arrays, formula=formula), THETA, by_numpy(formula, ARRAYS, 4))


@pytest.mark.parametrize(
    "formula", ["D + H.conj().mT @ Theta @ E", "row @ Theta @ G", "H.swapaxes(-1, -2) @ Theta @ E[0]"]
)
def test_numpy_multiplies_stacks_without_an_index(arrays, formula):
    assert_gives(load_channels(arrays, formula=formula), THETA, by_numpy(formula, ARRAYS, 1)[0])


@pytest.mark.parametrize(
    "formula",
    [
        "data['grid'][0, r].T @ Theta @ data['grid'][1][r]",
        "data['runs'][0, r]['H'] @ Theta @ data['runs']['T'][0, r]",
        "data['setup']['drops'][0, 0][r, 0] + data['runs'][0][r]['H'] @ Theta @ data['B'][:, :, r]",
        "data['A'][..., r].T @ Theta @ data['setup'][0, 0]['links']['down'][0][0][..., r]",
    ],
)
def test_the_idioms_of_scipys_loadmat(formula):
    expected = by_numpy(formula, dict(data=scipy.io.loadmat(NESTED)), 4)
    assert_gives(load_channels(NESTED, formula=formula), THETA, expected)


@st.composite
def stored_links(draw, name, count, rows, columns):
    """An array with its axes in any order and spare ones among them, and NumPy code for its matrices."""
    axes = [":", ":"] + ["r"] * draw(st.booleans()) + ["0", "-1"][: draw(st.integers(0, 2))]
    axes, turned = draw(st.permutations(axes)), draw(st.booleans())
    lengths = iter((columns, rows) if turned else (rows, columns))
    shape = [next(lengths) if axis == ":" else {"r": count, "0": 1, "-1": 2}[axis] for axis in axes]
    marks = ["{}.T", "{}.conj().T", "np.conj({}.mT)"] if turned else ["{}", "{}.conj()", "({}.T).T"]
    return gaussian(*shape, seed=ord(name)), draw(st.sampled_from(marks)).format(f"{name}[{', '.join(axes)}]")


@SEEDED
@given(
    st.data(),
    st.tuples(*[st.integers(1, 5)] * 3),
    st.sampled_from(["{1} @ Theta @ {2}", "{} + {} @ Theta @ {}"]),
)
def test_any_layout_gives_what_numpy_computes(tmp_path_factory, data, sizes, form):
    count, users, antennas = sizes
    shapes = dict(X=(users, antennas), Y=(users, 5), Z=(5, antennas))
    links = {name: data.draw(stored_links(name, count, *shape)) for name, shape in shapes.items()}
    variables = {name: array for name, (array, _) in links.items()}
    formula = form.format(*(text for _, text in links.values()))
    path = write(tmp_path_factory.getbasetemp() / "layout.npz", **variables)
    is_stack = "r" in formula
    assert_gives(load_channels(path, formula=formula), THETA, by_numpy(formula, variables, count**is_stack))


@SEEDED
@given(st.data(), st.sampled_from(OCTAVE_FORMULAS))
def test_a_mistyped_formula_loads_or_gets_a_value_error(data, formula):
    place, cut = data.draw(st.integers(0, len(formula))), data.draw(st.integers(0, 3))
    typed = data.draw(st.sampled_from([*"()[]{},:.'*@+-=0r ", "end", "...", ".T", "[0]", "(9)", "['x']"]))
    try:
        assert load_channels(NESTED, formula=formula[:place] + typed + formula[place + cut :])
    except ValueError as error:
        assert "The file holds" in str(error) or "Θ is conjugated" in str(error)


@pytest.mark.parametrize(
    ("formula", "cause"),
    [
        ("", "ends too early"),
        ("A' * B", "2 factor"),
        ("A' * Theta * B * W", "4 factor"),
        ("(D + A' * Theta * B) * W", "a sum cannot be a factor"),
        ("D + D + A' * Theta * B", "only one variable"),
        ("D - A' * Theta * B", "'-' is not accepted after D"),
        ("A' .* Theta * B", r"'\.\*' is not accepted"),
        ("0.5 * A' * Theta * B", "'0' is not accepted at the start"),
        ("Theta * A * B", "must be the middle factor"),
        ("v' * diag(h_r') * G", "must be the middle factor"),
        ("(A @ Theta @ B).transpose((0, 1))", "may only be transposed"),
        ("A(:,:,k)' * Theta * B", "'k' is not accepted.*becomes r"),
        ("A(:,:,0)' * Theta * B", "counts from 1"),
        ("(A' * Theta * B)(1,:)", "must be on one variable"),
        ("X = A' * Theta; F = X * Theta * B", "more than one statement"),
        ("np.linalg.inv(A) @ Theta @ B", "inv is not a function"),
        ("permute(A, [2 1 3]) * Theta * B", "permute is neither"),
        pytest.param("(" * 2000 + "A", "nested too deeply", id="deep"),
    ],
)
def test_another_form_is_shown_the_accepted_one(formula, cause):
    with pytest.raises(ValueError, match=cause) as error:
        load_channels(NESTED, formula=formula)
    assert ACCEPTED_FORM in str(error.value)


def test_nothing_is_evaluated(arrays, tmp_path):
    trap = f"open({str(tmp_path / 'sprung')!r}, 'w')"
    with pytest.raises(ValueError, match="cannot read the formula"):
        load_channels(arrays, formula=f"{trap} @ Theta @ G")
    assert load_channels(arrays, formula=f"h @ np.diag({trap}) @ G")
    assert not (tmp_path / "sprung").exists()


@pytest.mark.parametrize(
    ("formula", "cause"),
    [
        ("A(:,:,r) * Theta * B(:,:,r)", r"A\(:,:,r\) is 5×2 and must be K×N"),
        ("D(:,:,r)' + A(:,:,r)' * Theta * B(:,:,r)", "direct link .* is 3×2, but the product is 2×3"),
        ("d + v(1,:) * Theta * u(:,1)", "direct link d is 1×4"),
        ("A(:,r,1)' * Theta * B(:,:,r)", "realisations do not match.* has 2, .* has 4"),
        ("Q(r,:,r,1) * Theta * u", "r indexes axes of different lengths"),
        ("A' * Theta * B", "5×2×4, not a matrix: index the realisations with r"),
        ("lone' * Theta * u", "5×1×4, not a matrix"),
        ("A(:,:,5)' * Theta * u", "outside its axis, which has length 4"),
        ("v[0, 0, r] @ Theta @ u", "too many indices"),
        ("v(2:1,:) * Theta * u", "is empty"),
        ("v * Theta * setup.none", "is empty"),
        ("v * Theta * setup.note", "numbers, not text"),
        ("v * Theta * setup.link", "no field 'link'"),
        ("v * Theta * grid", r"a member of the 2×4 cell must be chosen, with \{r\}"),
        ("runs.H * Theta * u", r"struct array must be chosen, with \(r\)"),
        ("v * Theta * grid{:}", "must be r or a number"),
        ("v * Theta * grid{r}", "realisation 1 is 5×2 but realisation 2 is 5×3"),
        ("v.real @ Theta @ u", "no field or method 'real'"),
        ("w.H @ Theta @ u", "no variable 'w'"),
        ("v * D * u", "middle factor must be Θ"),
    ],
)
def test_a_formula_that_does_not_fit_the_file_names_the_cause(formula, cause):
    with pytest.raises(ValueError, match=cause):
        load_channels(NESTED, formula=formula)


def test_a_formula_and_the_other_arguments_exclude_each_other():
    with pytest.raises(ValueError, match="leave out h='A' and stack_axis=0"):
        load_channels(NESTED, formula="v * Theta * u", h="A", stack_axis=0)


def test_a_stack_of_one_has_lost_its_last_axis_in_matlab(tmp_path):
    path = write(tmp_path / "a.mat", H=gaussian(5, 2), E=gaussian(5, 1), many=gaussian(5, 3, 4))
    assert sizes_of(load_channels(path, formula="H(:,:,r)' * Theta * E(:,:,r)")) == (1, 5, 2, 1)
    assert sizes_of(load_channels(path, formula="H(:,:,r)' * Theta * many(:,:,r)")) == (4, 5, 2, 3)


def test_a_variable_may_have_the_name_of_a_function(tmp_path):
    path = write(tmp_path / "a.mat", matrix=gaussian(5, 2, 4), full=gaussian(5, 3, 4))
    assert sizes_of(load_channels(path, formula="conj(matrix(:,:,r))' * Theta * full(:,:,r)")) == (4, 5, 2, 3)
    assert sizes_of(load_channels(path, h="matrix", e="full")) == (4, 5, 2, 3)


def test_spare_axes_stay_where_they_hide_whether_an_axis_is_users_or_realisations(tmp_path):
    path = write(tmp_path / "a.npz", H=gaussian(4, 1, 1, 5, 1), E=gaussian(1, 5, 1, 3))
    with pytest.raises(ValueError, match="4×1×1×5×1, not a matrix"):
        load_channels(path, formula="H @ Theta @ E")
    assert sizes_of(load_channels(path, formula="H.squeeze() @ Theta @ E")) == (1, 5, 4, 3)
    assert sizes_of(load_channels(path, formula="H[r] @ Theta @ E")) == (4, 5, 1, 3)


def test_only_what_the_formula_uses_must_be_finite(tmp_path):
    H = gaussian(5, 2, 3)
    H[0, 0, 0] = H[3, 1, 2] = np.nan
    path = write(tmp_path / "a.mat", H=H, E=gaussian(5, 1), c=cells(H[..., 1], H[..., 2]))
    assert load_channels(path, formula="H(:,:,2)' * Theta * E")
    with pytest.raises(ValueError, match=r"H\(:,2,r\)' of realisation 3 must be finite.*\(0, 3\)"):
        load_channels(path, formula="H(:,2,r)' * Theta * E")
    with pytest.raises(ValueError, match=r"of realisation 2 must be finite.*\(1, 3\)"):
        load_channels(path, formula="c{r}' * Theta * E")


def test_matlabs_indices_on_plain_hdf5_get_a_word_on_the_order_of_axes(tmp_path):
    path = write(tmp_path / "a.h5", H=gaussian(5, 2, 4), E=gaussian(5, 3, 4))
    with pytest.warns(DesignWarning, match="h5read shows them reversed"):
        assert sizes_of(load_channels(path, formula="H(:,:,r)' * Theta * E(:,:,r)")) == (4, 5, 2, 3)
