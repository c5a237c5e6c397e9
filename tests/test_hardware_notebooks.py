"""The physical models that notebooks 13, 15 and 16 define, against independent calculations."""

import ast
from pathlib import Path
from types import SimpleNamespace

import nbformat
import numpy as np
import pytest
from scipy.linalg import expm

import bdris

NOTEBOOKS = Path(__file__).parents[1] / "notebooks"


@pytest.fixture
def notebook(tmp_path, monkeypatch):
    """Run a notebook's parameters and its first cell, and define its functions without its sweeps."""
    monkeypatch.setenv("BDRIS_OUT", str(tmp_path))

    def load(number, **values):
        [path] = NOTEBOOKS.glob(f"{number}_*.ipynb")
        parameters, first, *cells = (c.source for c in nbformat.read(path, 4).cells if c.cell_type == "code")
        functions = [node for node in ast.parse("\n".join(cells)).body if isinstance(node, ast.FunctionDef)]
        names = dict(TOLERANCE=None, SIX_NH=bdris.Varactor())  # the defaults of arguments name these
        exec(parameters, names)
        names |= values
        exec(first, names)
        exec(compile(ast.Module(functions, []), path, "exec"), names)
        return SimpleNamespace(**names)

    return load


def test_the_choice_among_nearly_tied_settings_does_not_follow_the_noise(notebook):
    choose = notebook(13).choose
    rates = {(6, 25): 19.0, (6, 100): 20.0, (4, 100): 20.0, (6, 200): 20.0}
    for noise in np.random.default_rng(0).uniform(0.996, 1.004, (20, len(rates))):
        assert choose(dict(zip(rates, noise * list(rates.values()), strict=True))) == (6, 100)
    assert choose(rates | {(6, 200): 20.3}) == (6, 200)


def random_surface(rng, elements):
    architecture = bdris.fully(elements)
    return bdris.Surface.from_parts(architecture, 0.02 * rng.standard_normal(architecture.complexity))


@pytest.mark.parametrize("spacing", [0.25, 0.5])
def test_the_coupled_array_conserves_energy(notebook, spacing):
    book, rng = notebook(15, elements=5), np.random.default_rng(1)
    every_mode = bdris.Channel(np.eye(5), np.eye(5))  # its effective channel is the whole map
    for _ in range(5):
        surface = random_surface(rng, 5)
        lossless, lossy = (
            book.through_array(every_mode, *book.array_and_mixing(spacing, eta)).effective(surface)
            for eta in (1, 0.7)
        )
        np.testing.assert_allclose(np.linalg.svdvals(lossless), 1, atol=1e-9)
        assert np.linalg.norm(lossy, 2) < 1


def test_the_check_of_passivity_refuses_an_array_that_collects_too_much(notebook):
    book, surface = notebook(15, elements=5), random_surface(np.random.default_rng(2), 5)
    Sigma, J = book.array_and_mixing(0.25, 0.95)
    book.require_passive(surface, Sigma, J)
    with pytest.raises(AssertionError, match="more power"):
        book.require_passive(surface, Sigma, np.eye(5))


@pytest.mark.parametrize(("antennas", "users"), [(2, 2), (2, 4), (4, 2), (3, 1)])
def test_the_target_of_step_3_is_the_one_of_the_package(notebook, antennas, users):
    book = notebook(15, elements=10, antennas=antennas, users=users)
    for realisation in range(4):
        channel = book.draw_channel(realisation, 0.25)
        equivalent = book.without_coupling(channel)[0]
        X = book.target(equivalent)
        ours = equivalent.D + equivalent.H.conj().T @ book.polar(X + X.T) @ equivalent.E
        package = channel.effective(bdris.maximize_gain(channel, bdris.fully(10), "ub-sosup"))
        assert np.linalg.norm(ours - package) < 1e-6 * np.linalg.norm(package)


@pytest.mark.parametrize("loss_db", [0, 0.5])
def test_a_line_obeys_the_telegraph_equations_and_is_passive(notebook, loss_db):
    book, rng, pair = notebook(16, elements=2), np.random.default_rng(3), bdris.fully(2)
    between = np.not_equal(*pair.entries())
    for _ in range(10):
        length, ohms, detuning = rng.integers(1, 6), rng.uniform(25, 100), rng.uniform(0.9, 1.1, 1)
        y = 0.02j * rng.standard_normal()
        lines = book.transmission_lines(length * between, ohms, loss_db, detuning)
        Y = book.admittance_matrices(pair, y * between[None], lines)
        gamma = -np.log(10 ** (-loss_db / 20)) + 2j * np.pi * detuning[0]
        (a, b), (_, d) = [[1, 1 / y], [0, 1]] @ expm(length * gamma * np.array([[0, ohms], [1 / ohms, 0]]))
        np.testing.assert_allclose(Y[0], np.array([[d, -1], [-1, a]]) / b, rtol=1e-9)

        gains = np.linalg.svdvals(2 * np.linalg.inv(np.eye(2) + 50 * Y[0]) - np.eye(2))
        assert gains.max() < 1 if loss_db else np.allclose(gains, 1)
        assert book.is_passive(Y)
        amplifier = book.transmission_lines(length * between, ohms, -0.1, detuning)
        assert not book.is_passive(book.admittance_matrices(pair, y * between[None], amplifier))


def test_the_search_for_the_lines_has_the_gradient_of_the_rate(notebook, monkeypatch):
    book, rng, band = notebook(16, elements=4), np.random.default_rng(4), bdris.band(4, 2)
    plain = bdris.Channel.rayleigh(4, 3, 2)
    channel = bdris.Channel(plain.H, plain.E, direct=plain.H.conj().T @ plain.E)
    detuning, (n, m) = np.array([0.98, 1.02]), band.entries()
    lines = book.transmission_lines(abs(n - m), 70, 0.3, detuning)
    built, C = (channel, band, bdris.Varactor(shunt_quality=50)), rng.uniform(0.6e-12, 2e-12, len(n))
    seen = []

    def one_evaluation(loss, start, **options):
        seen.extend([start, *loss(start)])
        return SimpleNamespace(x=start)

    monkeypatch.setitem(book.design_for_lines.__globals__, "minimize", one_evaluation)
    book.design_for_lines(*built, C, 40, detuning, lines)
    start, value, gradient = seen

    def loss(x):
        return -book.wired_rate(*built, 1e-12 * x[:-1], np.exp(x[-1]), detuning, lines)

    slopes = [(loss(start + step) - loss(start - step)) / 2e-6 for step in 1e-6 * np.eye(len(start))]
    assert value == pytest.approx(loss(start))
    np.testing.assert_allclose(gradient, slopes, rtol=1e-5, atol=1e-8)
