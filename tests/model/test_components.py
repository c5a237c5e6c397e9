"""Real components, and the circuits made of them."""

import dataclasses
import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from oracles import assert_made_of, cayley, masks, quick, random_surface, seeds, varactor_admittance

import bdris
from bdris.model.components import Component, component_from

VARACTORS = [
    bdris.Varactor(),
    bdris.Varactor(resistance=0, shunt_inductance=math.inf, bits=3),
    bdris.Varactor(shunt_quality=30),
    bdris.Varactor(shunt_inductance=math.inf, shunt_quality=30),
    bdris.Varactor(carrier=10e9, resistance=2.5),  # above its resonance
]
PARTS = [*VARACTORS, bdris.Tunable(0.03, 20), bdris.Tunable(0.05, bits=2)]


@pytest.mark.parametrize("part", VARACTORS)
def test_a_varactor_is_its_circuit(part):
    C = np.linspace(*part.capacitance, 8)
    y = varactor_admittance(part, C)
    np.testing.assert_allclose(part.admittance(part.susceptance(C)), y, rtol=1e-10)
    np.testing.assert_allclose(part.setting(y.imag), C, rtol=1e-10)
    up, down = (part.conductance(y.imag + step)[0] for step in (1e-7, -1e-7))
    np.testing.assert_allclose(part.conductance(y.imag)[1], (up - down) / 2e-7, rtol=1e-5)
    if part.bits:
        np.testing.assert_allclose(part.at_level(np.arange(8)), y.imag)


@quick(60)
@given(masks(), st.sampled_from(PARTS), seeds)
def test_a_built_surface_takes_allowed_values_and_loses_what_its_circuit_loses(mask, part, seed):
    surface = random_surface(bdris.graph(mask), seed).built_from(part)
    assert_made_of(surface, part)
    theta = surface.scattering()
    np.testing.assert_allclose(theta, cayley(-1j * surface.admittance()), atol=1e-12)
    assert np.linalg.norm(theta, 2) < 1 + 1e-12
    np.testing.assert_allclose(surface.built_from(part).vector(), surface.vector(), atol=1e-12)


def test_a_surface_prints_on_a_windows_terminal():
    assert b"50 ohms" in str(random_surface(bdris.band(5, 1), 0).built_from(PARTS[0])).encode("cp1252")


MISTAKES = {
    "series resonance": lambda: bdris.Varactor(carrier=5e9),
    "further from zero than the resistance": lambda: bdris.Varactor(resistance=30),
    r"\(smallest, largest\)": lambda: bdris.Varactor(capacitance=(2e-12, 1e-12)),
    "check the units": lambda: bdris.Varactor(carrier=2.4),
    "must not be negative": lambda: bdris.Varactor(resistance=-1),
    "shunt_quality must be positive": lambda: bdris.Varactor(shunt_quality=0),
    "limit must be positive": lambda: bdris.Tunable(limit=0),
    "quality must be finite, but holds NaN": lambda: bdris.Tunable(quality=math.nan),
    "bits must be at least 1": lambda: bdris.Tunable(bits=0),
    "bits must be a whole number": lambda: bdris.Varactor(bits=2.5),
    "infinite range": lambda: bdris.Tunable(limit=math.inf, bits=3),
    "unknown kind": lambda: component_from({"kind": "diode"}),
    "component must be a Tunable": lambda: random_surface(bdris.tree(3), 0).built_from("varactor"),
}


@pytest.mark.parametrize("message", MISTAKES)
def test_the_error_names_the_cause(message):
    with pytest.raises((ValueError, TypeError), match=message):
        MISTAKES[message]()


@pytest.mark.parametrize(
    ("component", "z0"),
    [
        (bdris.Varactor(carrier=28e9), 50),
        (bdris.Varactor(2.4, 1, (0.47, 2.35), 2.5, 0.7), 50),  # GHz, pF and nH
        (bdris.Varactor(shunt_inductance=2.5), 50),
        (bdris.Tunable(1e-3), 50),
        (bdris.Varactor(), 1),
    ],
)
def test_a_design_for_a_component_that_can_hardly_tune_warns(component, z0):
    channel, single = bdris.Channel([1, 1j], [1, 1]), bdris.single(2)
    for design in (
        lambda: bdris.maximize_gain(channel, single, component=component, z0=z0),
        lambda: bdris.maximize_utility(channel, single, 1, 1, component=component, z0=z0),
        lambda: bdris.maximize(np.linalg.norm, channel, single, component=component, z0=z0),
    ):
        with pytest.warns(bdris.DesignWarning, match="phase.*°.*units.*farads"):
            design()


def test_the_phase_range_is_that_of_a_lossless_element():
    component = bdris.Varactor(resistance=0)
    y = 75 * varactor_admittance(component, np.linspace(*component.capacitance, 100))
    assert component.phase_range(75) == pytest.approx(
        np.degrees(np.ptp(np.unwrap(np.angle((1 - y) / (1 + y)))))
    )
    assert component.problem(75) is None


def test_a_real_surface_cannot_be_rescaled_to_another_z0():
    surface = dataclasses.replace(random_surface(bdris.tree(5), 0).built_from(PARTS[1]), z0=75)
    with pytest.raises(ValueError, match="z0 was changed"):
        surface.scattering()


def test_crowded_levels_come_with_a_limit_that_mends_them():
    channel, single = bdris.Channel([1, 1], [1, -1]), bdris.single(2)
    with pytest.warns(bdris.DesignWarning, match=r"gap of 337°.*limit=0\.02 "):
        bdris.maximize_gain(channel, single, component=bdris.Tunable(bits=1))
    mended = bdris.Tunable(limit=0.02, bits=1)
    assert mended.problem(50) is None
    gain = bdris.channel_gain(channel, bdris.maximize_gain(channel, single, component=mended))
    assert gain == pytest.approx(4)


def test_three_bits_over_a_wide_range_name_a_limit_that_nearly_matches_uniform_phases():
    channel, single = bdris.Channel.rayleigh(64, 1, 1), bdris.single(64)
    with pytest.warns(bdris.DesignWarning, match="limit=") as caught:
        wide = bdris.maximize_gain(channel, single, component=bdris.Tunable(bits=3))
    limit = float(str(caught[0].message).split("limit=")[1].split()[0])
    mended = bdris.maximize_gain(channel, single, component=bdris.Tunable(limit=limit, bits=3))
    paths = channel.H.conj().ravel() * channel.E.ravel()
    uniform = abs(paths @ np.exp(-0.25j * np.pi * np.round(np.angle(paths) * 4 / np.pi))) ** 2
    assert (
        bdris.channel_gain(channel, wide)
        < 0.7 * uniform
        < 0.9 * uniform
        < bdris.channel_gain(channel, mended)
    )


@pytest.mark.parametrize("bits", [None, 3])
def test_a_plain_subclass_designs_like_the_tunable_that_it_copies(bits):
    class Mine(Component):
        span = (-0.02, 0.02)

        def susceptance(self, setting):
            return setting

        def setting(self, b):
            return b

        def conductance(self, b):
            return abs(b) / 50, np.sign(b) / 50

    mine = Mine()
    if bits:
        mine.bits = bits
    problem = bdris.Channel.rayleigh(6, 2, 2), bdris.tree(6), 0.1, 1e-14
    expected = bdris.maximize_utility(*problem, component=bdris.Tunable(0.02, 50, bits))
    assert bdris.maximize_utility(*problem, component=mine).value == pytest.approx(expected.value)
    assert mine.bits == bits
