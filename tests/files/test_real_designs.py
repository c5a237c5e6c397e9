"""Graphs and real components in saved designs, parts lists and Touchstone files."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import scipy.io
from oracles import in_pieces, random_surface

import bdris

CHANNEL = bdris.Channel.rayleigh(12, 2, 3)
VARACTOR = bdris.Varactor(resistance=2.5, bits=3, shunt_quality=40)
RELEASED = Path(__file__).parents[1] / "fixtures" / "released"


def make_design(graph, part, utility="wsr"):
    return bdris.precode(CHANNEL, random_surface(graph, 0).built_from(part), 0.1, 1e-14, utility)


@pytest.mark.parametrize("suffix", ["npz", "mat"])
@pytest.mark.parametrize("part", [None, bdris.Tunable(0.03), VARACTOR])
@pytest.mark.parametrize(
    "graph", [bdris.tree(12), bdris.band(12, 2), bdris.cluster(12, [5, 7], 2), in_pieces()]
)
def test_a_design_comes_back_to_the_last_bit(graph, part, suffix, tmp_path):
    design = make_design(graph, part, "capacity")
    bdris.save_design(design, tmp_path / f"a.{suffix}")
    again = bdris.load_design(tmp_path / f"a.{suffix}")
    assert (again.surface.architecture, again.surface.component, again.value) == (graph, part, design.value)
    assert np.array_equal(again.surface.admittance(), design.surface.admittance())
    assert np.array_equal(again.precoder, design.precoder)


@pytest.mark.parametrize("suffix", ["npz", "mat"])
@pytest.mark.parametrize(
    ("name", "component"),
    [("varactor", bdris.Varactor(resistance=2.5, bits=3)), ("tunable", bdris.Tunable(0.05, 30))],
)
def test_version_2_designs_load_whole_and_keep_their_variables_and_columns(name, component, suffix, tmp_path):
    design = bdris.load_design(RELEASED / f"{name}.{suffix}")
    assert design.surface.component == component
    np.testing.assert_allclose(
        design.surface.scattering(), np.load(RELEASED / f"{name}_theta.npy"), atol=1e-12
    )

    bdris.save_design(design, tmp_path / "again.npz")
    with np.load(RELEASED / f"{name}.npz") as old, np.load(tmp_path / "again.npz") as new:
        for variable in set(old) - {"format_version", "G_values"}:
            np.testing.assert_array_equal(new[variable], old[variable], err_msg=variable, strict=True)
        np.testing.assert_allclose(new["G_values"], old["G_values"], rtol=1e-12)

    bdris.export_parts(design, tmp_path / "parts.csv", carrier=2.4e9)
    old, new = pd.read_csv(RELEASED / f"{name}_parts.csv"), pd.read_csv(tmp_path / "parts.csv")
    pd.testing.assert_frame_equal(new.iloc[:, : old.shape[1]], old, rtol=1e-12, atol=0)


def test_another_program_can_rebuild_the_admittance(tmp_path):
    design = make_design(in_pieces(), VARACTOR)
    bdris.save_design(design, tmp_path / "a.mat")
    saved, Y = scipy.io.loadmat(tmp_path / "a.mat", squeeze_me=True), np.zeros((12, 12), complex)
    Y[saved["B_rows"] - 1, saved["B_columns"] - 1] = saved["G_values"] + 1j * saved["B_values"]
    np.testing.assert_allclose(Y + np.triu(Y, 1).T, design.surface.admittance())


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"component_bits": 2}, "cannot take"),
        ({"component": "diode"}, "unknown component"),
        ({"component_resistance": -1}, "must not be negative"),
        ({"elements": 10**9}, "must list a pattern"),
        ({"B_rows": np.ones(33)}, "must list a pattern"),
    ],
)
def test_an_edited_file_names_its_fault(changes, message, tmp_path):
    bdris.save_design(make_design(bdris.band(12, 2), VARACTOR), tmp_path / "a.npz")
    with np.load(tmp_path / "a.npz") as saved:
        np.savez(tmp_path / "b.npz", **dict(saved) | changes)
    with pytest.raises(ValueError, match=message):
        bdris.load_design(tmp_path / "b.npz")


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
        bdris.export_parts(make_design(bdris.tree(12), VARACTOR), tmp_path / "a.csv", 3.5e9)
    with pytest.raises(TypeError, match="give the carrier"):
        bdris.export_parts(make_design(bdris.tree(12), None), tmp_path / "a.csv")
    assert not list(tmp_path.iterdir())
