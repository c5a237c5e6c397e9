"""Designs out: the saved design, the parts list and the Touchstone file."""

import csv
import dataclasses
import os
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import scipy.io
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from oracles import in_pieces, random_surface

import bdris
from bdris.files import export_parts, export_touchstone, load_design, save_design
from bdris.model.design import Design, Objective

CARRIER = 2.4e9
CHANNEL = bdris.Channel.rayleigh(12, 2, 3)
VARACTOR = bdris.Varactor(resistance=2.5, bits=3, shunt_quality=40)
ARCHITECTURES = [bdris.single(1), bdris.single(3), bdris.fully(2), bdris.stem(5, 2), bdris.cluster(8, 2, 2)]
both_formats = pytest.mark.parametrize("suffix", [".npz", ".mat"])


def make_design(architecture=ARCHITECTURES[3], antennas=3, users=2, method="joint", z0=75.0):
    rng = np.random.default_rng([architecture.complexity, antennas, users])
    surface = bdris.Surface.from_vector(architecture, rng.standard_normal(architecture.complexity), z0)
    surface = dataclasses.replace(surface, iterations=7, converged=False)
    objective = Objective.checked(users, "ee", 0.3, 1e-14 * rng.random(users), rng.random(users), 0.4, 0.2)
    precoder = rng.standard_normal((antennas, 2 * users)).view(complex)
    return Design(surface, precoder, rng.random(users), objective, method, 12, True)


def real_design(graph, part, utility="wsr"):
    return bdris.precode(CHANNEL, random_surface(graph, 0).built_from(part), 0.1, 1e-14, utility)


def bits(value):
    """Every field, all the way down, in a form that compares exactly."""
    if dataclasses.is_dataclass(value):
        return {field.name: bits(getattr(value, field.name)) for field in dataclasses.fields(value)}
    if isinstance(value, np.ndarray):
        return value.shape, value.dtype, value.tobytes()
    return type(value), value


def parts(surface, folder):
    export_parts(surface, folder / "parts.csv", CARRIER)
    with (folder / "parts.csv").open(newline="") as stream:
        return list(csv.DictReader(stream))


@both_formats
@settings(max_examples=40, derandomize=True, deadline=None, database=None)
@given(
    st.tuples(st.integers(1, 3), st.integers(0, 3), st.integers(1, 3)),
    st.integers(1, 3),
    st.integers(1, 3),
    st.sampled_from(["joint", "", "=1+1", "007", " Θ-Suche, ü 🙂 "]),
)
def test_round_trip_is_exact(tmp_path_factory, suffix, sizes, antennas, users, method):
    groups, stems, leaves = sizes
    design = make_design(bdris.cluster(groups * (stems + leaves), groups, stems), antennas, users, method)
    path = tmp_path_factory.getbasetemp() / f"design{suffix}"
    save_design(design, path)
    assert bits(load_design(path)) == bits(design)


@both_formats
@pytest.mark.parametrize("part", [None, bdris.Tunable(0.03), VARACTOR])
@pytest.mark.parametrize(
    "graph", [bdris.tree(12), bdris.band(12, 2), bdris.cluster(12, [5, 7], 2), in_pieces()]
)
def test_a_design_comes_back_to_the_last_bit(graph, part, suffix, tmp_path):
    design = real_design(graph, part, "capacity")
    bdris.save_design(design, tmp_path / f"a{suffix}")
    again = bdris.load_design(tmp_path / f"a{suffix}")
    assert (again.surface.architecture, again.surface.component, again.value) == (graph, part, design.value)
    assert np.array_equal(again.surface.admittance(), design.surface.admittance())
    assert np.array_equal(again.precoder, design.precoder)


@both_formats
def test_a_large_surface_needs_no_dense_array(tmp_path, suffix):
    design = make_design(bdris.stem(65536, 7))
    path = tmp_path / f"LARGE{suffix.upper()}"
    save_design(design, str(path))
    assert path.stat().st_size < 20e6
    assert bits(load_design(path)) == bits(design)


@pytest.mark.parametrize(
    "design", [make_design(bdris.cluster(12, 2, 2)), real_design(in_pieces(), VARACTOR)], ids=str
)
def test_another_program_can_rebuild_theta(tmp_path, design):
    save_design(design, tmp_path / "a.mat")
    saved, Y = scipy.io.loadmat(tmp_path / "a.mat"), np.zeros((12, 12), complex)
    Y[saved["B_rows"] - 1, saved["B_columns"] - 1] = saved["G_values"] + 1j * saved["B_values"]
    Y += np.triu(Y, 1).T
    assert_allclose(Y, design.surface.admittance())
    theta = np.linalg.solve(np.eye(12) + saved["z0"] * Y, np.eye(12) - saved["z0"] * Y)
    assert_allclose(theta, design.surface.scattering(), atol=1e-13)


@pytest.mark.parametrize("part", [None, bdris.Tunable(0.03), VARACTOR])
def test_the_counts_in_a_mat_file_are_doubles(tmp_path, part):
    save_design(real_design(in_pieces(), part), tmp_path / "a.mat")
    classes = {name: kind for name, _, kind in scipy.io.whosmat(tmp_path / "a.mat")}
    assert {name for name, kind in classes.items() if "int" in kind} == {"B_rows", "B_columns"}
    assert classes["elements"] == classes["iterations"] == "double"


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"format_version": 4}, "version 4.*newer bdris"),
        ({"format_version": None}, "not a saved design"),
        ({"rates": None}, "no variable 'rates'"),
        ({"stems": 5}, "Q < N/G"),
        ({"groups": 2}, "does not divide"),
        ({"elements": 5.5}, "whole number"),
        ({"elements": 65536, "stems": 65535}, "past the limit"),
        ({"power": -1}, "power must be positive"),
        ({"utility": "best"}, "unknown utility"),
        ({"method": 3}, "array of text"),
        ({"z0": 50j}, "z0 must be real"),
        ({"leaves": np.full(3, np.nan)}, "NaN"),
        ({"noise": np.ones(3)}, "noise must have shape"),
        ({"precoder": np.ones(2)}, "L×K"),
        ({"stem_rows": np.arange(10.0).reshape(2, 5)}, "not symmetric"),
        ({"B_values": np.ones(12)}, "edited or damaged"),
        ({"component_bits": 2}, "cannot take"),
        ({"component": "diode"}, "unknown component"),
        ({"component_resistance": -1}, "must not be negative"),
        ({"pattern": "graph", "elements": 10**9}, "must list a pattern"),
        ({"pattern": "graph", "B_rows": np.ones(12)}, "must list a pattern"),
    ],
)
def test_a_bad_design_file_names_its_fault(tmp_path, changes, message):
    path = tmp_path / "a.npz"
    design = make_design()
    save_design(dataclasses.replace(design, surface=design.surface.built_from(VARACTOR)), path)
    with np.load(path) as saved:
        fields = dict(saved) | changes
    np.savez(path, **{name: value for name, value in fields.items() if value is not None})
    with pytest.raises(ValueError, match=message):
        load_design(path)


@pytest.mark.parametrize("name", ["a.npz", "a.mat", "a.csv", "a.s5p"])
def test_a_failed_write_leaves_the_old_file(tmp_path, monkeypatch, name):
    def full_disk(_):
        raise OSError("No space left on device")

    export = {"a.csv": export_parts, "a.s5p": export_touchstone}.get(name)
    if export is export_touchstone:
        pytest.importorskip("skrf")
    path = tmp_path / name
    path.write_text("old")
    monkeypatch.setattr(os, "fsync", full_disk)
    with pytest.raises(OSError, match="No space"):
        export(make_design(), path, CARRIER) if export else save_design(make_design(), path)
    assert path.read_text() == "old"
    assert list(tmp_path.iterdir()) == [path]


@pytest.mark.skipif(sys.platform == "win32", reason="POSIX permissions and links")
def test_permissions_and_links_are_those_of_an_ordinary_write(tmp_path):
    path, ordinary, link = tmp_path / "a.npz", tmp_path / "ordinary", tmp_path / "link.npz"
    ordinary.touch()
    save_design(make_design(), path)
    assert path.stat().st_mode == ordinary.stat().st_mode
    path.chmod(0o640)
    link.symlink_to(path)
    save_design(make_design(method="second"), link)
    assert (link.is_symlink(), path.stat().st_mode & 0o777) == (True, 0o640)
    assert load_design(path).method == "second"


def test_bad_arguments_write_nothing(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setitem(sys.modules, "skrf", None)
    design = make_design()
    broken = dataclasses.replace(design, rates=np.full(2, np.nan))
    for function, arguments, error, message in [
        (save_design, (design, "a.pkl"), ValueError, r"\.mat or \.npz"),
        (save_design, (design.surface, "a.mat"), TypeError, "takes a Design"),
        (save_design, (broken, "a.mat"), ValueError, "rates must be finite"),
        (save_design, (design, "missing/a.mat"), FileNotFoundError, "no folder"),
        (export_parts, (design, ".", CARRIER), OSError, "not a file"),
        (export_parts, (design, "a.csv", 0), ValueError, "carrier.*positive"),
        (export_parts, (np.eye(2), "a.csv", CARRIER), TypeError, "expected a Surface"),
        (export_touchstone, (design, "a.s2p", CARRIER), ValueError, r"\.s5p"),
        (export_touchstone, (make_design(bdris.tree(65536)), "a.s65536p", CARRIER), ValueError, "limit"),
        (export_touchstone, (design, "a.s5p", CARRIER), ImportError, r'pip install "\.\[rf\]"'),
    ]:
        with pytest.raises(error, match=message):
            function(*arguments)
    assert not list(Path().iterdir())


def test_parts_of_a_two_port_worked_by_hand(tmp_path):
    # B = [[0.03, −0.01], [−0.01, −0.01]] S, and ω = 1.50796e10 rad/s.
    rows = parts(bdris.Surface.from_vector(bdris.fully(2), [1.5, -0.5, -0.5]), tmp_path)
    assert [(row["port_a"], row["port_b"], row["kind"]) for row in rows] == [
        ("1", "0", "capacitor"),
        ("1", "2", "capacitor"),
        ("2", "0", "inductor"),
    ]
    assert_allclose([float(row["susceptance_S"]) for row in rows], [0.02, 0.01, -0.02])
    values = [float(row["capacitance_F"] + row["inductance_H"]) for row in rows]
    assert_allclose(values, [1.32629e-12, 0.663146e-12, 3.31573e-9], rtol=1e-5)


def test_zero_susceptance_is_an_open_circuit(tmp_path):
    rows = parts(bdris.Surface.from_vector(bdris.tree(3), np.zeros(5)), tmp_path)
    assert [list(row.values())[2:6] for row in rows] == [["open", "0.0", "", ""]] * 5


@pytest.mark.parametrize("architecture", [*ARCHITECTURES, bdris.fully(4), bdris.forest(6, 2)], ids=str)
def test_the_parts_wired_as_a_circuit_scatter_as_theta(tmp_path, architecture):
    skrf = pytest.importorskip("skrf")
    from skrf.circuit import Circuit

    surface = make_design(architecture).surface
    frequency = skrf.Frequency.from_f([CARRIER], unit="Hz")
    media = skrf.media.DefinedGammaZ0(frequency, z0=surface.z0)
    nodes = [[(Circuit.Port(frequency, f"port{n}", surface.z0), 0)] for n in range(architecture.elements)]
    rows = parts(surface, tmp_path)
    for index, row in enumerate(rows):
        if row["kind"] == "capacitor":
            part = media.capacitor(float(row["capacitance_F"]), name=f"C{index}")
        else:
            part = media.inductor(float(row["inductance_H"]), name=f"L{index}")
        nodes[int(row["port_a"]) - 1].append((part, 0))
        if row["port_b"] == "0":
            nodes.append([(part, 1), (Circuit.Ground(frequency, f"ground{index}", surface.z0), 0)])
        else:
            nodes[int(row["port_b"]) - 1].append((part, 1))
    assert len(rows) == architecture.complexity
    assert_allclose(Circuit(nodes).network.s[0], surface.scattering(), atol=1e-9)


@pytest.mark.parametrize("architecture", ARCHITECTURES, ids=str)
def test_touchstone_holds_theta(tmp_path, architecture):
    pytest.importorskip("skrf")
    design, n = make_design(architecture), architecture.elements
    export_touchstone(design, tmp_path / f"θ.s{n}p", CARRIER)
    lines = (tmp_path / f"θ.s{n}p").read_text().splitlines()
    options, *data = (line for line in lines if not line.startswith("!"))
    carrier, *numbers = map(float, " ".join(data).split())
    assert (options.upper().split(), carrier) == (["#", "HZ", "S", "RI", "R", "75.0"], CARRIER)
    S = 75 * design.surface.susceptance()
    theta = np.linalg.solve(np.eye(n) + 1j * S, np.eye(n) - 1j * S)
    assert_allclose(np.array(numbers).view(complex).reshape(n, n), theta, atol=1e-13)


@pytest.mark.parametrize("graph", [bdris.band(5, 2), bdris.stem(4, 1)], ids=str)
def test_the_varactors_wired_up_in_scikit_rf_give_theta(graph, tmp_path):
    skrf = pytest.importorskip("skrf")
    from skrf.circuit import Circuit

    n = graph.elements
    surface = bdris.maximize_gain(bdris.Channel.rayleigh(n, 2, 2), graph, component=VARACTOR)
    bdris.export_parts(surface, tmp_path / "parts.csv")
    rows = pd.read_csv(tmp_path / "parts.csv")
    np.testing.assert_allclose(rows.varactor_capacitance_F, np.linspace(0.47e-12, 2.35e-12, 8)[rows.level])

    frequency = skrf.Frequency.from_f([rows.carrier_Hz[0]], unit="Hz")
    media = skrf.media.DefinedGammaZ0(frequency, z0=50)
    nodes = [[(Circuit.Port(frequency, f"port{port}", 50), 0)] for port in range(n)]
    for row in rows.itertuples():
        series = media.resistor(row.series_resistance_ohm) ** media.inductor(row.series_inductance_H)
        inductor_loss = media.resistor(
            2 * np.pi * row.carrier_Hz * row.shunt_inductance_H / row.shunt_quality
        )
        branches = (
            series ** media.capacitor(row.varactor_capacitance_F),
            inductor_loss ** media.inductor(row.shunt_inductance_H),
        )
        for number, branch in enumerate(branches):
            branch.name = f"branch{row.Index}_{number}"
            nodes[row.port_a - 1].append((branch, 0))
            if row.port_b:
                nodes[row.port_b - 1].append((branch, 1))
            else:
                nodes.append([(branch, 1), (Circuit.Ground(frequency, f"ground_{branch.name}", 50), 0)])
    theta = Circuit(nodes).network.s[0]
    np.testing.assert_allclose(theta, surface.scattering(), atol=1e-8)
    assert np.linalg.norm(theta) ** 2 < 0.95 * n

    bdris.export_touchstone(surface, tmp_path / f"a.s{n}p")
    np.testing.assert_allclose(skrf.Network(tmp_path / f"a.s{n}p").s[0], theta, atol=1e-8)


def test_a_varactor_is_exported_only_at_its_own_carrier(tmp_path):
    with pytest.raises(ValueError, match="does not hold at 3.5e"):
        bdris.export_parts(real_design(bdris.tree(12), VARACTOR), tmp_path / "a.csv", 3.5e9)
    with pytest.raises(TypeError, match="give the carrier"):
        bdris.export_parts(real_design(bdris.tree(12), None), tmp_path / "a.csv")
    assert not list(tmp_path.iterdir())
