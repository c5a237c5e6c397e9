"""Notebook 12's parameters, from a file to channels at a plausible SNR."""

import re

import numpy as np
import pytest
from channel_files import gaussian, sizes_of, write
from scipy.stats import unitary_group

from bdris import Channel, DesignWarning
from bdris.compendium.own_channels import read_channels, snr_db, summary
from bdris.compendium.settings import home

pytestmark = pytest.mark.filterwarnings("error")

POWERS = dict(power_dbm=20.0, noise_dbm=-110.0)
H, E, D = gaussian(8, 2, 5), gaussian(8, 3, 5), gaussian(2, 3, 5)
FORMULA = "D(:,:,r) + H(:,:,r)' * Theta * E(:,:,r)"


@pytest.fixture
def read(tmp_path):
    def reading(variables, **parameters):
        write(tmp_path / "a.mat", **variables)
        return read_channels(dict(POWERS, path="a.mat") | parameters, tmp_path.joinpath)

    return reading


def test_the_snr_is_the_mean_over_random_surfaces():
    channel = Channel(H[..., 0], E[..., 0], direct=3 * D[..., 0])
    F = channel.direct + channel.H.conj().T @ unitary_group.rvs(8, 2000, random_state=0) @ channel.E
    assert snr_db([channel], POWERS) == pytest.approx(130 + 10 * np.log10(np.mean(abs(F) ** 2)), abs=0.1)


@pytest.mark.parametrize(("scale", "word"), [(1, "high"), (1e-12, "low"), (0, "low")])
def test_an_implausible_snr_gets_a_warning(read, scale, word):
    with pytest.warns(DesignWarning, match=f"SNR is .* implausibly {word}.*-p snr_db"):
        read(dict(H=scale * H, E=E))


def test_scaling_multiplies_every_effective_channel_by_one_factor(read):
    parameters = dict(POWERS, formula=FORMULA, snr_db=7, max_realisations=3)
    channels = read(dict(H=H, E=E, D=D), **parameters)
    reflected = np.array([channel.H.conj().T @ channel.E for channel in channels])
    factors = reflected / np.einsum("nkr,nlr->rkl", H.conj(), E)[:3]
    np.testing.assert_allclose(factors, abs(factors[0, 0, 0]))
    np.testing.assert_allclose([channel.direct for channel in channels], factors * D.transpose(2, 0, 1)[:3])
    assert re.search(
        r"(?s)3 realisations.*N=8, K=2, L=3, with a direct link.* 7\.0 dB", summary(channels, parameters)
    )
    with pytest.raises(ValueError, match="cannot be scaled"):
        read(dict(H=0 * H, E=E), snr_db=7)


def test_each_path_is_found_and_the_layout_parameters_act(read, tmp_path):
    write(tmp_path / "b.npz", up=1e-7 * E)
    layout = dict(h_name="down", e_name="up", h_form="conjugate", stack_axis=-1)
    channels = read(dict(down=H), path=["a.mat", "b.npz"], **layout)
    np.testing.assert_array_equal(channels[4].H, H[..., 4].conj())
    assert re.match(r"Read 5 realisations: .*no direct link", summary(channels, POWERS))


@pytest.mark.parametrize(
    ("variables", "parameters", "advice"),
    [
        (dict(down=H, E=E), {}, 'h_name="NAME"'),
        (dict(H=H, E=E), dict(h_name="H", e_name="H"), "both are named 'H'"),
        (dict(H=H[:, 0], E=E), {}, "vectors='h' if"),
        (dict(H=H, E=E), dict(formula=FORMULA, stack_axis=0), "leave out stack_axis=0"),
    ],
)
def test_errors_name_the_notebooks_parameters(read, variables, parameters, advice):
    with pytest.raises(ValueError, match=advice):
        read(variables, **parameters)


def test_a_warning_gives_what_was_read_as_a_formula(read):
    with pytest.warns(DesignWarning, match=re.escape('formula="H(:,:,r)\' * Theta * E(:,:,r)"')):
        read(dict(H=H, E=E, D=D), snr_db=0)


def test_more_users_than_antennas_warn_until_users_is_given(read):
    with pytest.warns(DesignWarning, match="give users=3 to silence"):
        read(dict(H=E, E=H), snr_db=0, users=None)
    assert sizes_of(read(dict(H=E, E=H), snr_db=0, users=3)) == (5, 8, 3, 2)


def test_only_the_example_file_keeps_its_own_users(read):
    example = dict(POWERS, path="data/example_channels.mat")
    assert read_channels(example | dict(users=3), home().joinpath)[0].users == 3
    for users in (2, 4):
        with pytest.warns(DesignWarning, match="example file has 3 users"):
            assert read_channels(example | dict(users=users), home().joinpath)[0].users == 3
    with pytest.raises(ValueError, match="does not agree with users=4"):
        read(dict(H=H, E=E), users=4)
