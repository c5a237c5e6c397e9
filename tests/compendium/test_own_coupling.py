"""Touchstone files as field solvers and network analysers write them, against the impedances behind them."""

import pickle
from pathlib import Path

import numpy as np
import pytest
from channel_files import gaussian, write

import bdris
from bdris.compendium.own_channels import read_channels, summary
from bdris.compendium.own_coupling import read_coupling

pytestmark = pytest.mark.filterwarnings("error")

FREQUENCIES = [2.3e9, 2.4e9, 2.5e9]


def impedances(n, frequency):
    draw = gaussian(n, n)
    return 5 * (draw + draw.T) + (70 + 1j * (frequency - 2.4e9) / 1e7) * np.eye(n)


def scattering(n, frequency=2.4e9, z0=50):
    Z, root = impedances(n, frequency), np.sqrt(np.broadcast_to(z0, n))
    z = Z / np.outer(root, root)
    return np.linalg.solve(z + np.eye(n), z - np.eye(n))


def touchstone(n, form="RI", unit="Hz", z0=50, frequencies=FREQUENCIES, options=None, per_line=4):
    lines = ["! Exported at 25 °C, 50 Ω", options or f"# {unit} S {form} R {z0}"]
    for frequency in frequencies:
        S = scattering(n, frequency, z0)
        degrees = np.degrees(np.angle(S))
        parts = {"RI": (S.real, S.imag), "MA": (abs(S), degrees), "DB": (20 * np.log10(abs(S)), degrees)}
        start = f"{frequency / {'hz': 1, 'khz': 1e3, 'mhz': 1e6, 'ghz': 1e9}[unit.lower()]:.12g}"
        for row in np.stack(parts[form.upper()], axis=-1).reshape(1 if n == 2 else n, -1):
            for at in range(0, len(row), 2 * per_line):
                lines.append("\t".join([start, *(f"{x:.12E}" for x in row[at : at + 2 * per_line])]))
                start = ""
    return "\n".join(lines) + "\n"


@pytest.fixture
def read(tmp_path):
    def reading(content, n=5, name=None, **parameters):
        name = name or f"array.s{n}p"
        (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
        write(tmp_path / "a.npz", H=gaussian(n, 1), E=gaussian(n, 2))
        defaults = dict(path="a.npz", power_dbm=0, noise_dbm=0, snr_db=3, carrier=2.4e9, z0=50, coupling=name)
        channels = read_channels(defaults | parameters, tmp_path.joinpath)
        assert "mutual coupling" in summary(channels, defaults)
        return channels[0].coupling

    return reading


@pytest.mark.parametrize("n", [2, 3, 5])
@pytest.mark.parametrize(("form", "unit", "z0"), [("RI", "Hz", 50), ("MA", "GHz", 75), ("db", "mhz", 25)])
def test_every_format_and_unit_is_renormalised(read, n, form, unit, z0):
    np.testing.assert_allclose(read(touchstone(n, form, unit, z0), n, z0=60), scattering(n, z0=60), atol=1e-8)


VERSION_2 = "[Version] 2.0\n# Hz S RI R 50\n[Number of Ports] 5\n[Number of Frequencies] 3\n"
VERSION_2 += "[Reference] 30 40 50 60 70\n[Network Data]"
VARIANTS = {
    "Windows line ends": touchstone(5).replace("\n", "\r\n"),
    "a byte-order mark": touchstone(5).encode("utf-8-sig"),
    "UTF-16": touchstone(5).encode("utf-16"),
    "a Windows code page": touchstone(5).encode("cp1252", "replace"),
    "comments and blank lines": touchstone(5).replace("\n", " ! a note\n\n"),
    "a row on each line": touchstone(5, per_line=5),
    "one frequency": touchstone(5, unit="GHz", frequencies=[2.4e9]),
    "the default options": touchstone(5, "MA", "GHz", options="#"),
    "an impedance for each port": touchstone(5, z0=[30, 40, 50, 60, 70], options=VERSION_2) + "[End]\n",
    "options in another order": touchstone(5, z0=75, options="# R 75 RI S Hz"),
    "no parameter": touchstone(5, unit="GHz", z0=75, options="# GHz RI R 75"),
    "no format": touchstone(5, "MA", "GHz", 75, options="# GHz S R 75"),
    "no option line": touchstone(5, "MA", "GHz", options="! nothing"),
    "prose": "! Port impedance is 50 ohm\n! Gamma-matched\n! Port impedance 50\n! [a] #1\n" + touchstone(5),
    "information, and a comment among the references": touchstone(
        5,
        z0=[30, 40, 50, 60, 70],
        options=VERSION_2.replace("50 60", "! 2 of 5\n50 60").replace(
            "[Net", "[Begin Information]\n[Number of Ports] 9\n1 2\n[End Information]\n[Net"
        ),
    ),
}


@pytest.mark.parametrize("variant", VARIANTS)
def test_an_ordinary_variant(read, variant):
    np.testing.assert_allclose(read(VARIANTS[variant], name="ARRAY.S5P"), scattering(5), atol=1e-8)


def test_the_carrier_is_interpolated_and_may_be_the_components_own(read):
    between = 0.75 * scattering(5) + 0.25 * scattering(5, 2.5e9)
    np.testing.assert_allclose(read(touchstone(5), carrier=2.425e9), between, atol=1e-8)
    found = read(touchstone(5), carrier=28e9, component=dict(kind="varactor", carrier=2.3e9))
    np.testing.assert_allclose(found, scattering(5, 2.3e9), atol=1e-8)


@pytest.mark.parametrize(
    ("content", "parameters", "cause"),
    [
        (touchstone(5), dict(carrier=3.5e9), "3.5 GHz, is outside the band .* 2.3 to 2.5 GHz"),
        (touchstone(3), dict(name="array.s3p"), "has 3 ports, but the channels have N=5"),
        (touchstone(3), {}, "has other ports"),
        (touchstone(5)[:-100], {}, "cut short"),
        (touchstone(5), dict(name="array.txt"), "a name like"),
        ("", {}, "holds no data"),
        (touchstone(5, "DB", options="# Hz S RI R 50"), {}, "not passive"),
        (touchstone(5), dict(method="ls"), "cannot design for mutual coupling"),
    ],
    ids=range(8),
)
@pytest.mark.filterwarnings("ignore")
def test_a_refusal_names_its_cause(read, content, parameters, cause):
    with pytest.raises(ValueError, match=cause):
        read(content, **parameters)


def test_nothing_is_unpickled(read, tmp_path):
    class Trap:
        def __reduce__(self):
            return Path.touch, (tmp_path / "sprung",)

    with pytest.raises(ValueError, match="Touchstone"):
        read(pickle.dumps(Trap()))
    assert not (tmp_path / "sprung").exists()


@pytest.fixture
def load(tmp_path):
    def loading(text, n):
        (tmp_path / f"a.s{n}p").write_text(text.replace(" / ", "\n"))
        return bdris.load_coupling(str(tmp_path / f"a.s{n}p"), n, 2.4e9)

    return loading


def pairs(values):
    return " ".join(f"{value.real:.15g} {value.imag:.15g}" for value in np.ravel(values))


def test_the_smallest_files(load, tmp_path):
    # Z = 40 + 30j, whose reflection at 50 ohms is j/3.
    assert load("# GHz S RI / 2.4 0 0 / ! Port Impedance 40 30", 1) == pytest.approx(1j / 3)
    assert read_coupling(tmp_path / "a.s1p", 1, 2.4e9, 50) == pytest.approx(1j / 3)
    assert load("# GHz Y RI R 50 / 2.4 1 0", 1) == pytest.approx(0)


def test_the_option_line_may_give_each_port_its_resistance(load):
    wanted = [[0.092157, 0.192117], [0.192117, 0.294118]]
    np.testing.assert_allclose(load("# GHz S RI R 50 75 / 2.4 .1 0 .2 0 .2 0 .1 0", 2), wanted, atol=1e-6)
    Z, roots = impedances(2, 2.4e9), np.sqrt([50, 75])
    for parameter, matrix in {
        "Z": Z / np.outer(roots, roots),
        "Y": np.linalg.inv(Z) * np.outer(roots, roots),
    }.items():
        text = f"# R 50 75 {parameter} RI GHz / 2.4 {pairs(matrix.T)}"
        np.testing.assert_allclose(load(text, 2), scattering(2), atol=1e-12)


@pytest.mark.parametrize("later", ["# R 75", "# MHz Z DB", "# nonsense"])
def test_only_the_first_option_line_counts(load, later):
    assert load(f"# GHz S / {later} / 2.4 0.2 0", 1) == pytest.approx(0.2)


@pytest.mark.parametrize("waves", ["", "traveling", "pseudo", "power"])
@pytest.mark.parametrize("style", ["one line", "wrapped", "matrix"])
def test_a_solver_s_own_port_impedances(load, waves, style):
    text = f"! S-parameter uses the {waves} definition / " * bool(waves) + "# GHZ S RI R"
    for frequency in FREQUENCIES:
        Z, z = impedances(3, frequency), np.array([40 + 30j, 70 - 10j, 25]) * frequency / 2e9
        # With the currents I = 1, the voltages are Z. The waves are a = k(V + zI) and b = k(V − zI).
        k = np.diag({"pseudo": z.real**0.5 / abs(z), "power": z.real**-0.5}.get(waves, z**-0.5))
        S = k @ (Z - np.diag(z.conj() if waves == "power" else z)) @ np.linalg.inv(k @ (Z + np.diag(z)))
        stated = {
            "one line": f" {pairs(z)}",
            "wrapped": f"{pairs(z[:2])} / !   {pairs(z[2:])}",
            "matrix": f" {pairs(np.diag(z))}",
        }[style]
        text += (
            f" / {frequency / 1e9} {pairs(S)} / ! Gamma ! 0 1 0 1 / ! 0 1 / ! Port Impedance{stated} / !---"
        )
    np.testing.assert_allclose(load(text, 3), scattering(3), atol=1e-12)


@pytest.mark.parametrize("n", [2, 3])
@pytest.mark.parametrize("parameter", "SYZ")
@pytest.mark.parametrize("layout", ["version 1", "Full 12_21", "Full 21_12", "Lower 21_12", "Upper 21_12"])
def test_every_parameter_and_order_of_entries(load, n, parameter, layout):
    form, order = layout.split()
    Z = impedances(n, 2.4e9) + (form in ("version", "Full")) * np.eye(n, k=1)  # so that a transpose shows
    wanted, S = ((Z - z0 * np.eye(n)) @ np.linalg.inv(Z + z0 * np.eye(n)) for z0 in (50, 75))
    unit = 75 if form == "version" else 1
    matrix = {"S": S, "Z": Z / unit, "Y": np.linalg.inv(Z) * unit}[parameter]
    matrix = matrix.T if n == 2 and order != "12_21" else matrix
    part = {"Lower": np.tril_indices(n), "Upper": np.triu_indices(n)}.get(form, ...)
    text = f"# GHz {parameter} RI R 75 / "
    if form != "version":
        text = f"[Version] 2.0 / {text}[Number of Ports] {n} / [Two-Port Data Order] {order} / "
        text += f"[Matrix Format] {form} / [Network Data] / "
    noise = " / 2.4 0.7 0.6 69 0.4" * (n == 2 and form == "version")
    np.testing.assert_allclose(load(f"{text}2.4 {pairs(matrix[part])}{noise}", n), wanted, atol=1e-12)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("# GHz S RI R 50", "holds no data"),
        ("# GHz H RI / 2.4 1 0", "S-parameters"),
        ("# GHz G RI / 2.4 1 0", "S-parameters"),
        ("[Version] 2.0 / [Mixed-Mode Order] S1 / [Network Data] / 2.4 0 0", "single-ended"),
        ("[Version] 2.0 / [Number of Frequencies] 2 / [Network Data] / 2.4 0 0", "declares 2 .* holds 1"),
        ("[Version] 2.0 / [Reference] 50 50 / [Network Data] / 2.4 0 0", "for each of its 1 ports"),
        ("2.4 0 0 / ! Port Impedance 40 30 / 2.5 0 0", "for each of its 1 ports"),
        ("2.4 0 0 / ! Port Impedance 40 30 20", "1 complex numbers"),
        ("2.4 0 0 / ! Port Impedance 0 30", "positive real parts"),
        ("# GHz S RI R 50 75 / 2.4 0 0", "one resistance, or one for each of its 1 ports"),
        ("# GHz S RI 75 / 2.4 0 0", "unknown word '75'"),
        ("# RI MA / 2.4 0 0", "both ri and ma"),
        ("2.5 0 0 / 2.4 0 0", "must rise"),
        ("2,4 0 0", "'2,4'"),
        ("2.4 nan 0", "NaN"),
    ],
)
def test_what_cannot_be_read_rightly_is_refused(load, text, cause):
    with pytest.raises(ValueError, match=f"a.s1p: .*{cause}"):
        load(text, 1)
