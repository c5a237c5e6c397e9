"""bdris/paper.py: against the committed figures, the package, closed forms, and the notebooks' cells."""

import ast
import shutil
import subprocess
import sys
from pathlib import Path

import nbformat
import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy.io import loadmat
from scipy.optimize import brentq

import bdris
from bdris import paper

ROOT = Path(__file__).parents[1]
POWER, NOISE = 0.1, 1e-14
quick = settings(max_examples=25, deadline=None, derandomize=True)


def committed(name, **where):
    rows = pd.read_csv(ROOT / "data" / f"{name}.csv")
    [row] = rows[(rows[list(where)] == pd.Series(where)).all(axis=1)].itertuples()
    return row, *paper.rayleigh(row.elements, row.antennas, row.users, row.seed, row.realisation)


def rate(H, theta, E, W=None, weights=None):
    F = H.conj().T @ theta @ E
    return paper.sum_rate(F, paper.precoder(F, POWER, NOISE, weights) if W is None else W, NOISE, weights)


def require_closed_form(row, H, E, B, is_exact, gain_tolerance=1e-6):
    """Where the projection is inexact, the package's further starts may find a better precoder."""
    theta = paper.scattering(B)
    assert paper.gain(H, theta, E) / row.gain == pytest.approx(1, abs=gain_tolerance)
    lowest = 1 - 10 * gain_tolerance if is_exact else 0.9
    assert lowest < rate(H, theta, E) / row.value < 1 + 10 * gain_tolerance


@pytest.mark.parametrize("users", [1, 2, 3, 5])
@pytest.mark.parametrize("stems", [1, 5, 9])
def test_fig_5(users, stems):
    row, H, E = committed("fig05", users=users, circuit=f"stem, $Q$={stems}", realisation=1)
    require_closed_form(row, H, E, paper.ub_sosup(H, E, paper.pattern(64, 1, stems)), stems >= 2 * users - 1)


@pytest.mark.parametrize(
    ("name", "groups", "stems"),
    [
        ("single", 1, 0),
        ("tree", 1, 1),
        ("forest G=8", 8, 1),
        ("group G=4", 4, 15),
        ("group G=32", 32, 1),
        ("stem Q=7", 1, 7),
        ("cluster G=8 Q=3", 8, 3),
        ("fully", 1, 63),
    ],
)
def test_fig_6(name, groups, stems):
    row, H, E = committed("fig06", architecture=name, takagi="block", realisation=2)
    mask = paper.pattern(64, groups, stems)
    assert paper.complexity(mask) == row.complexity
    require_closed_form(row, H, E, paper.ub_sosup(H, E, mask), stems >= 7)


@pytest.mark.parametrize("stems", range(10))
def test_the_closed_forms_of_fig_7(stems):
    mask = paper.pattern(64, 1, stems)
    row, H, E = committed("fig07", method="ub-sosup", stems=stems, realisation=stems)
    # The figure has one Takagi factor for the whole surface, which matters only without stems.
    B = paper.ub_sosup(H, E, mask) if stems else paper.algorithm_1(paper.target(H, E), mask)
    require_closed_form(row, H, E, B, stems >= 5)
    row, H, E = committed("fig07", method="ls", stems=stems, realisation=stems)
    # From 2M stems on, LS has many solutions, and the two programs measure their norms differently.
    require_closed_form(row, H, E, paper.ls(H, E, mask), stems >= 5, 1e-6 if stems < 8 else 1e-3)


@pytest.mark.parametrize(("stems", "lowest"), [(0, 0.93), (3, 0.93), (7, 0.99)])
def test_the_search_of_fig_7(stems, lowest):
    shares = []
    for realisation in range(3):
        row, H, E = committed("fig07", method="quasi-newton", stems=stems, realisation=realisation)
        B = paper.quasi_newton(H, E, paper.pattern(64, 1, stems))
        shares.append(paper.gain(H, paper.scattering(B), E) / row.gain)
    assert lowest < np.mean(shares) < 1.01


@pytest.mark.parametrize(("elements", "realisation"), [(16, 0), (16, 1), (32, 0)])
def test_fig_8(elements, realisation):
    where, mask = dict(elements=elements, realisation=realisation), paper.pattern(elements, 1, 7)
    row, H, E = committed("fig08", method="sosup", **where)
    require_closed_form(row, H, E, paper.sosup(H @ E.conj().T, mask), elements > 16)
    theta, W = paper.psla(H, E, POWER, NOISE)
    assert rate(H, theta, E, W) == pytest.approx(committed("fig08", method="psla", **where)[0].value, 0.005)
    theta, W = paper.pp_admm(H, E, mask, POWER, NOISE)
    assert rate(H, theta, E, W) == pytest.approx(
        committed("fig08", method="pp-admm", **where)[0].value, 0.005
    )


@st.composite
def problems(draw):
    groups, size = draw(st.integers(1, 3)), draw(st.integers(2, 7))
    sizes = groups * size, draw(st.integers(1, 4)), draw(st.integers(1, 4))
    return sizes, groups, draw(st.integers(0, size - 1)), draw(st.integers(0, 1000))


@quick
@given(problems())
def test_channels_patterns_and_closed_forms_are_the_packages_at_any_size(problem):
    (N, L, K), groups, stems, seed = problem
    H, E = paper.rayleigh(N, L, K, seed, realisation=3)
    channel, cluster = bdris.Channel.rayleigh(N, L, K, seed, realisation=3), bdris.cluster(N, groups, stems)
    mask = paper.pattern(N, groups, stems)
    assert_allclose(np.hstack([H, E]), np.hstack([channel.H, channel.E]), rtol=1e-12)
    assert np.array_equal(mask, cluster.mask())
    assert paper.complexity(mask) == (stems + 1) * N - groups * stems * (stems + 1) // 2
    assert paper.gain_bound(H, E) / bdris.gain_bound(channel) == pytest.approx(1)
    B = paper.ub_sosup(H, E, mask)
    assert np.array_equal(B, B.T) and not B[~mask].any()
    expected = bdris.channel_gain(channel, bdris.maximize_gain(channel, cluster))
    assert paper.gain(H, paper.scattering(B), E) / expected == pytest.approx(1, abs=1e-5)


@quick
@given(problems())
def test_the_gradient_is_that_of_finite_differences(problem):
    (N, L, K), groups, stems, seed = problem
    (H, E), mask = paper.rayleigh(N, L, K, seed), paper.pattern(N, groups, stems)
    b, step = np.random.default_rng(seed).standard_normal((2, paper.complexity(mask))) * [[1], [1e-5]]
    up, down = (
        paper.gain(H, paper.scattering(paper.symmetric_matrix(x, mask) / 50), E) for x in (b + step, b - step)
    )
    value, gradient = paper.gain_and_gradient(b, H, E, mask)
    assert (up - down) / 2 / value == pytest.approx(gradient @ step / value, rel=1e-4, abs=1e-11)


def test_a_tree_attains_the_bound_for_one_stream():
    H, E = paper.rayleigh(16, 3, 1)
    for method in (paper.ub_sosup, paper.ls, paper.quasi_newton):
        theta = paper.scattering(method(H, E, paper.pattern(16, 1, 1)))
        best = np.linalg.norm(H) * np.linalg.norm(E, 2)
        assert paper.gain(H, theta, E) / best**2 == pytest.approx(1)


def test_the_precoder_for_orthogonal_users_is_weighted_water_filling():
    gains, weights = np.array([9.0, 4.0, 1.0]), np.array([1.0, 3.0, 2.0])
    F = np.sqrt(gains)[:, None] * np.eye(3, 4)
    level = brentq(lambda level: np.maximum(weights * level - 1 / gains, 0).sum() - 5, 0, 100)
    W = paper.precoder(F, 5, 1, weights)
    assert_allclose(np.linalg.norm(W, axis=0) ** 2, weights * level - 1 / gains, rtol=1e-3)


@pytest.mark.parametrize(("antennas", "weights"), [(3, [1, 3]), (4, [2, 1, 1]), (2, [2, 1, 1])])
def test_weighted_designs_with_other_numbers_of_users_and_antennas(antennas, weights):
    H, E = paper.rayleigh(12, antennas, len(weights))
    channel, mask = bdris.Channel(H, E), paper.pattern(12, 1, 5)
    start = paper.scattering(paper.ub_sosup(H, E, mask))
    designs = {
        "ub-sosup": (start, paper.precoder(H.conj().T @ start @ E, POWER, NOISE, weights)),
        "psla": paper.psla(H, E, POWER, NOISE, weights),
        "pp-admm": paper.pp_admm(H, E, mask, POWER, NOISE, weights),
    }
    for method, (theta, W) in designs.items():
        assert np.linalg.norm(W) ** 2 == pytest.approx(POWER)
        assert_allclose(theta @ theta.conj(), np.eye(12), atol=1e-5)  # symmetric and unitary
        ours = rate(H, theta, E, W, weights)
        assert ours == pytest.approx(weights @ bdris.user_rates(channel, theta, W, NOISE))
        architecture = bdris.fully(12) if method == "psla" else bdris.stem(12, 5)
        package = bdris.maximize_utility(channel, architecture, POWER, NOISE, method=method, weights=weights)
        if len(weights) <= antennas:
            assert ours == pytest.approx(package.value, rel=0.005)
        else:  # one start does not choose among the users, so only the local maximum can be checked
            F, nudges = H.conj().T @ theta @ E, np.random.default_rng(0).standard_normal((20, *W.shape))
            nearby = (W + 1e-3 * nudge for nudge in nudges)
            rates = [paper.sum_rate(F, V * POWER**0.5 / np.linalg.norm(V), NOISE, weights) for V in nearby]
            assert max(rates) < ours < 1.005 * package.value


@pytest.mark.parametrize("method", ["psla", "pp-admm"])
def test_fifty_steps_of_a_baseline_are_those_of_the_package_from_the_same_start(method, monkeypatch):
    (H, E), weights, histories = paper.rayleigh(16, 4, 4, seed=1), [2, 1, 1, 1], []
    monkeypatch.setattr(paper, "has_settled", lambda rates: histories.append(rates) or len(rates) == 50)
    # The signal is strong, since at a weak one the package lowers the penalty of pp-ADMM.
    if method == "psla":
        paper.psla(H, E, 10, NOISE, weights)
    else:
        paper.pp_admm(H, E, paper.pattern(16, 1, 1), 10, NOISE, weights)
    architecture, reports = bdris.stem(16, 15 if method == "psla" else 1), []
    options = dict(
        method=method, weights=weights, tolerance=0.1, callback=lambda _, rate: reports.append(rate)
    )
    bdris.maximize_utility(bdris.Channel(H, E), architecture, 10, NOISE, **options)
    first_of_each_start, rates = np.array([reports[0], reports[2]]), histories[-1]
    assert abs(first_of_each_start - rates[-1]).min() < 0.002 < 0.1 < rates[-1] - rates[0]


H, E = paper.rayleigh(8, 3, 2)
MASK, F = paper.pattern(8, 1, 2), H.conj().T @ E


@pytest.mark.parametrize(
    ("function", "arguments", "cause"),
    [
        (paper.ub_sosup, (H.T, E, MASK), r"E must be N×L, but .* H is \(2, 8\), E is \(8, 3\)"),
        (paper.ls, (H, E, MASK[:4, :4]), "mask must be N×N"),
        (paper.quasi_newton, (H[:, 0], E, MASK), "H must be N×K"),
        (paper.gain_bound, (H, E[:7]), "E must be N×L"),
        (paper.sosup, (F, MASK), "X must be N×N"),
        (paper.scattering, (np.ones(8),), "B must be N×N"),
        (paper.complexity, (MASK[:3],), "mask must be N×N"),
        (paper.sum_rate, (F, F, NOISE), "W must be L×K"),
        (paper.sum_rate, (F, F.T, [NOISE, NOISE]), "noise must be one number"),
        (paper.precoder, (F, POWER, NOISE, [1, 2, 3]), "each of the 2 users"),
        (paper.precoder, (F, 20, -110), "in watts"),
        (paper.psla, (H, E[:7], POWER, NOISE), "E must be N×L"),
        (paper.pp_admm, (H, E, MASK[:4, :4], POWER, NOISE), "mask must be N×N"),
        (paper.pattern, (8, 3, 1), "G must divide N"),
        (paper.pattern, (8, 2, 4), "Q < N/G"),
    ],
)
def test_what_does_not_fit_is_refused_by_name(function, arguments, cause):
    with pytest.raises(ValueError, match=cause):
        function(*arguments)


def test_the_file_runs_alone_and_imports_only_numpy_and_scipy(tmp_path):
    tree = ast.parse(Path(shutil.copy(paper.__file__, tmp_path)).read_text(encoding="utf-8"))
    imports = [node for node in ast.walk(tree) if isinstance(node, ast.Import | ast.ImportFrom)]
    modules = {getattr(node, "module", node.names[0].name).partition(".")[0] for node in imports}
    assert modules == {"typing", "numpy", "scipy"}
    script = "import doctest, sys; sys.modules['bdris'] = None; import paper; print(*doctest.testmod(paper))"
    failed, tried = map(int, subprocess.check_output([sys.executable, "-c", script], cwd=tmp_path).split())
    assert tried > 0 == failed


def functions_in(source):
    """The functions of a text by name, without their annotations and docstrings."""
    tree = ast.parse(source)
    for node in ast.walk(tree):
        if isinstance(node, ast.FunctionDef):
            node.returns, node.body = None, node.body[bool(ast.get_docstring(node)) :]
        elif isinstance(node, ast.arg):
            node.annotation = None
    return {node.name: ast.unparse(node) for node in tree.body if isinstance(node, ast.FunctionDef)}


DERIVED = {
    "04": "scattering takagi_factor linear_system symmetric_matrix algorithm_1 sosup directions",
    "07": "ls gain_and_gradient local_search",
    "08": "surrogate update_precoder psla_step admm_circuit admm_channels",
    "09": "sinr sum_rate surrogate update_precoder zero_forcing precoder",
}


@pytest.mark.parametrize("number", DERIVED)
def test_a_function_that_a_notebook_derives_is_that_of_the_file(number):
    [path] = (ROOT / "notebooks").glob(f"{number}_*.ipynb")
    cells = [cell.source for cell in nbformat.read(path, 4).cells if cell.cell_type == "code"]
    in_file = functions_in(Path(paper.__file__).read_text(encoding="utf-8"))
    derived = {name: code for name, code in functions_in("\n".join(cells)).items() if name in in_file}
    assert derived == {name: in_file[name] for name in DERIVED[number].split()}


def test_another_program_matches_the_test_vectors():
    """The package shares no code with the file, so what it matches is no accident of one implementation."""
    v = loadmat(ROOT / "data" / "test_vectors.mat", squeeze_me=True)
    channel, stem = bdris.Channel(v["H"], v["E"]), bdris.graph(v["mask"])
    (V, P), surface = channel.directions, bdris.maximize_gain(channel, stem)
    Q_R = bdris.reference.takagi_factor(v["X"])
    design = bdris.precode(channel, surface, v["power"], v["noise"], weights=v["weights"])
    expected = dict(
        bound=bdris.gain_bound(channel),
        X=V @ P.conj().T,
        tau_ascending=np.linalg.svdvals(v["X"] + v["X"].T)[3::-1] / 2,
        QQT=Q_R @ Q_R.T,
        B=surface.susceptance(),
        B_ls=bdris.maximize_gain(channel, stem, "ls").susceptance(),
        Theta=surface.scattering(),
        F=channel.effective(surface),
        gain=bdris.channel_gain(channel, surface),
    )
    for name, value in expected.items():
        assert np.linalg.norm(v[name] - value) < 1e-8 * np.linalg.norm(value), name
    assert_allclose(v["rates"], design.rates, rtol=1e-4)
    assert_allclose(abs(v["W"]), abs(design.precoder), rtol=1e-4)  # each column's phase is free
