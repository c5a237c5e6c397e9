"""Our own notebooks with other parameters than their defaults, and on other systems."""

import io
import subprocess
import sys
import time
from contextlib import redirect_stdout
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
from test_odd_sizes import verdicts_of  # noqa: F401

import bdris
from bdris.compendium import analysis

OWN = dict(
    max_realisations=1, stem_grid=[1], snr_db=10, sight_realisations=1, sight_elements=2, sight_stem_grid=[0],
    k_factor_grid=[], users=2,
)  # fmt: skip


@pytest.fixture
def run(request):
    return request.getfixturevalue("verdicts_of")


@pytest.fixture
def export(run, tmp_path):
    """Notebook 12 on a small channel in two files. It returns F as a function of Θ, and what was exported."""
    G, H, D = np.random.default_rng(0).standard_normal((3, 4, 8)).view(complex)
    np.savez(tmp_path / "users.npz", G=G[:2], D=D[:2, :1])
    np.savez(tmp_path / "station.npz", H=H[:, :1])
    files = dict(
        path=[str(tmp_path / "users.npz"), str(tmp_path / "station.npz")], formula="D + G @ Theta @ H"
    )

    def run_12(**parameters):
        run("12", **OWN | files | parameters)
        data = tmp_path / "data"
        assert (data / "sturdy_design.npz").exists()
        design, parts = (
            bdris.load_design(data / "cheapest_design.npz"),
            pd.read_csv(data / "cheapest_parts.csv"),
        )
        return lambda theta: D[:2, :1] + G[:2] @ theta @ H[:, :1], design, parts

    return run_12


def test_varactors_set_as_listed_give_the_capacity_that_the_design_states(export):
    effective, design, parts = export(
        utility="capacity", snr_db=None, power_dbm=0, noise_dbm=0, carrier=2.6e9
    )
    assert set(parts.carrier_Hz) == {2.6e9}
    omega, C = 2 * np.pi * 2.6e9, np.linspace(0.47e-12, 2.35e-12, 16)[parts.level]
    admittances = 1 / (2.5e-9j * omega) + 1 / (1 + 0.7e-9j * omega + 1 / (1j * omega * C))
    ports = np.eye(5)[:, 1:]  # port 0 is the ground
    across = ports[parts.port_a] - ports[parts.port_b]
    Y = 50 * across.T @ (admittances[:, None] * across)
    F = effective(np.linalg.solve(np.eye(4) + Y, np.eye(4) - Y))
    assert design.value == pytest.approx(np.log2(1 + np.linalg.norm(F) ** 2))


@pytest.mark.parametrize(
    ("parameters", "why"),
    [
        (dict(method="ub-sosup", carrier=3.5e9), "ub-sosup"),
        (dict(carrier=5.8e9), "resonance"),
        (dict(carrier=28e9), "turns an element's phase by only"),
    ],
    ids=str,
)
def test_a_part_that_cannot_serve_gives_an_ideal_design_and_the_reason(export, parameters, why):
    with pytest.warns(bdris.DesignWarning, match=f"ideal components.*{why}"):
        _, design, parts = export(**parameters)
    assert design.surface.component is None
    assert set(parts.carrier_Hz) == {parameters["carrier"]}


def test_a_varactor_keeps_a_carrier_of_its_own(export):
    _, design, parts = export(component=dict(kind="varactor", carrier=2e9), carrier=5.8e9)
    assert design.surface.component == bdris.Varactor(carrier=2e9)
    assert set(parts.carrier_Hz) == {2e9}


def test_a_varactor_that_resonates_at_the_default_carrier_serves_at_another(export):
    keywords = dict(capacitance=(2e-12, 8e-12), shunt_inductance=6e-9)
    _, design, _ = export(component=dict(kind="varactor", **keywords), carrier=9e8)
    assert design.surface.component == bdris.Varactor(carrier=9e8, **keywords)


def test_the_design_knows_the_coupling_in_a_touchstone_file(export, tmp_path):
    skrf = pytest.importorskip("skrf")
    Z = 60 * np.eye(4) + (20 - 10j) * (np.eye(4, k=1) + np.eye(4, k=-1))
    frequency = skrf.Frequency.from_f([2.3e9, 2.5e9], unit="Hz")
    skrf.Network(frequency=frequency, z=np.stack([Z, Z]), z0=75).write_touchstone(
        tmp_path / "array", form="db"
    )
    powers = dict(snr_db=None, power_dbm=0, noise_dbm=0)
    effective, design, _ = export(coupling=str(tmp_path / "array.s4p"), utility="capacity", **powers)
    S, theta = np.linalg.solve(Z + 50 * np.eye(4), Z - 50 * np.eye(4)), design.surface.scattering()
    F = effective(np.linalg.solve(np.eye(4) - theta @ S, theta))
    assert design.value == pytest.approx(np.log2(1 + np.linalg.norm(F) ** 2))


@pytest.mark.parametrize("budget", [4, 6, 7, 100])
def test_the_best_architecture_within_a_budget_is_exported(export, tmp_path, budget):
    _, design, parts = export(budget=budget, columns=2)
    rows = pd.read_csv(tmp_path / "data" / "own_channels.csv")
    assert {"mesh", "mesh of eight"} <= set(rows.architecture)
    assert len(parts) <= budget
    assert design.value == pytest.approx(rows.value[rows.complexity <= budget].max())


@pytest.mark.parametrize(
    ("parameters", "why"),
    [
        (dict(budget=3), "budget must be at least N=4"),
        (dict(columns=3), "columns must divide the N=4"),
        (dict(own='MY_GRAPHS = {"mine": bdris.band(5, 1)}'), "'mine' in MY_GRAPHS has 5 elements"),
        (dict(own='MY_GRAPHS = {"tree": bdris.band(4, 1)}'), "already called 'tree'"),
    ],
    ids=str,
)
def test_a_budget_or_a_graph_that_cannot_be_is_refused(export, parameters, why):
    with pytest.raises(ValueError, match=why):
        export(**parameters)


def test_two_graphs_with_as_many_edges_both_appear(export, tmp_path):
    export(own='MY_GRAPHS = {"across": np.eye(4)[[2, 3, 0, 1]] > 0, "mirrored": np.eye(4)[::-1] > 0}')
    rows = pd.read_csv(tmp_path / "data" / "own_channels.csv").set_index("architecture")
    assert rows.complexity["across"] == rows.complexity["mirrored"] == 6
    assert rows.value["across"] != rows.value["mirrored"]


@pytest.mark.parametrize("number", ["15", "16", "17"])
def test_the_checks_in_the_new_notebooks_hold_at_an_odd_size(run, tmp_path, number):
    grids = dict(spacing_grid=[0.2], tap_grid=[2], bandwidth_grid_mhz=[50], error_grid_db=[0], subcarriers=2)
    few = dict(realisations=1, multipath_realisations=1, closed_form_realisations=1, search_steps=3)
    run(number, elements=3, antennas=3, users=2, **few, **grids)
    tables = [pd.read_csv(path) for path in (tmp_path / "data").glob("*.csv")]
    assert len(tables) == {"15": 3, "16": 4, "17": 6}[number]
    assert all((table.filter(["value", "known"]) > 0).all(axis=None) for table in tables)


def test_a_list_of_paths_drives_the_papers_notebooks(run, tmp_path):
    data = Path(__file__).parents[1] / "data"  # notebook 17 wrote both files
    model = str(data / "ray_model.py")
    run("07", model=model, elements=9, antennas=1, users=1, stem_grid=[1], realisations=1)

    # A tree is exact for one stream, so its gain is ‖h‖²‖e‖², which we add up path by path.
    gain, paths = 1, pd.read_csv(data / "ray_paths.csv").query("scene == 0 and user <= 0")
    for _, link in paths.groupby("user"):
        azimuth, elevation, phase = np.radians(link[["azimuth", "elevation", "phase"]].to_numpy().T)
        direction = np.array([np.sin(azimuth) * np.cos(elevation), np.sin(elevation)])
        places = np.array([(n % 8, n // 8) for n in range(9)]) / 2  # wavelengths
        waves = 10 ** (link.gain_db.to_numpy() / 20) * np.exp(1j * (phase + 2 * np.pi * places @ direction))
        gain *= np.linalg.norm(waves.sum(axis=1)) ** 2
    rows = pd.read_csv(tmp_path / "data" / "fig07.csv")
    assert (rows.gain[rows.method == "ub-sosup"] / gain).item() == pytest.approx(1)


@pytest.mark.parametrize(("elements", "streams"), [(2, 1), (7, 2)])
def test_what_a_component_buys_at_an_odd_size(run, tmp_path, elements, streams):
    sizes = dict(elements=elements, antennas=streams, users=streams, stem_grid=[1])
    run("20", **sizes, realisations=1, condition_realisations=1, search_tolerance=0.03)
    needs = pd.read_csv(tmp_path / "data" / "buys_elements.csv").set_index("architecture")
    assert needs.needed["stem Q=2M−1"] == pytest.approx(elements)
    assert needs.components["single"] == pytest.approx(needs.needed["single"])
    assert needs.needed["single"] > elements


def benchmarks(folder):
    [path] = (folder / "data" / "benchmarks").glob("*.csv")
    return pd.read_csv(path).set_index("what").measured


def test_the_joint_design_meets_the_bound_on_a_lone_port(run, tmp_path):
    run(
        "10", elements=1, users=1, antennas=1, few_stems=0, baseline_stem_grid=[0], element_grid=[1],
        build_stem_grid=[0], clip_grid=[1], bit_grid=[2], realisations=1, curve_realisations=1,
    )  # fmt: skip
    shares = benchmarks(tmp_path).filter(like="water-filling")
    assert shares.str.match(r"100\.0+%").tolist() == [True] * 4


def test_scaling_is_measured_with_a_coarse_clock_and_no_proc(run, tmp_path, monkeypatch):
    def in_this_process(command):
        monkeypatch.setattr(sys, "argv", ["-c", command[3]])
        with redirect_stdout(io.StringIO()) as printed:
            exec(command[2], {})
        return printed.getvalue()

    fine_clock, exists = time.process_time, Path.exists
    monkeypatch.setattr(time, "process_time", lambda: fine_clock() // 0.0156 * 0.0156)
    monkeypatch.setattr(analysis, "os", SimpleNamespace(name="nt"))
    monkeypatch.setattr(Path, "exists", lambda path, **k: "proc" not in path.parts and exists(path, **k))
    monkeypatch.setattr(subprocess, "check_output", in_this_process)
    [claim] = run(
        "11", element_grid=[1, 2], elements=1, users=1, antennas=1, repeats=1, realisations=1, user_grid=[1],
        user_elements=1, graph_element_grid=[1, 2], scaling_stem_grid=[0], small_elements=1, huge_size=4,
    )  # fmt: skip
    assert claim["verdict"] == "not shown"
    measured = benchmarks(tmp_path)
    assert len(measured.filter(like="Growth")) >= 5
    assert not measured.str.contains(r"\b(?:nan|inf)\b|at its peak").any()


@pytest.mark.parametrize(
    ("number", "given", "cause"),
    [
        ("03", dict(elements=10_000), "past the limit"),
        ("04", dict(elements=1100), "need fewer elements"),
        ("07", dict(users=300), "256 users"),
        ("08", dict(antennas=300), "256 antennas"),
        ("16", dict(bandwidth_grid_mhz=[20e6]), "in MHz"),
        ("16", dict(varactor=dict(bit=4)), "'bit'"),
    ],
)
def test_a_notebook_refuses_what_is_past_its_limits(run, number, given, cause):
    with pytest.raises((ValueError, TypeError, AssertionError), match=cause):
        run(number, **given)
