"""Each kind of signal against SciPy or MNE, on a real recording."""

import mne
import numpy as np
import pytest
from scipy import signal

from arousal_rt.dsp.envelope import envelope_taps
from tests.eeg import real
from tests.signals.measuring import measure, pipeline

SECONDS = 30


@pytest.fixture(scope="module")
def eeg(data):
    channels, rate, samples = real(data / "eegmat" / "s00_rest.edf")
    return channels, rate, samples[: round(SECONDS * rate)]


def column(eeg, name):
    return eeg[2][:, eeg[0].index(name)]


def power(trace, band, rate, ends, window=2):
    filtered = signal.sosfilt(signal.butter(4, band, "bandpass", fs=rate, output="sos"), trace - trace[0])
    return np.array([np.mean(filtered[end - round(window * rate) : end] ** 2) for end in ends])


def compare(eeg, table, expected, tolerance):
    """Windows that lost a part to an artifact differ, so most must agree, not all."""
    ends, values = measure(*eeg, {"x": table})
    later = ends > 8 * eeg[1]
    errors = np.abs(values["x"][later] - expected(ends[later]))
    assert np.mean(errors < tolerance) > 0.85


def test_band_power_is_the_mean_over_its_channels_in_db(eeg):
    def expected(ends):
        return 10 * np.log10(
            np.mean([power(column(eeg, n), (12, 15), eeg[1], ends, 1) for n in ("C3", "C4")], axis=0)
        )

    compare(
        eeg, {"kind": "band", "band": [12, 15], "channels": ["c3", "EEG C4"], "window": 1}, expected, 0.02
    )


def test_band_power_agrees_with_welchs_method(eeg):
    _, values = measure(*eeg, {"x": {"kind": "band", "band": "alpha", "channels": "O1"}})
    hertz, density = signal.welch(column(eeg, "O1"), eeg[1], nperseg=500)
    expected = density[(hertz >= 8) & (hertz <= 13)].sum() * hertz[1]
    assert np.nanmean(10 ** (values["x"] / 10)) == pytest.approx(expected, rel=0.1)


@pytest.mark.parametrize(
    ("table", "above", "below"),
    [
        ({"kind": "band", "band": "alpha", "relative": True, "total": [2, 30]}, (8, 13), (2, 30)),
        ({"kind": "ratio", "numerator": "theta", "denominator": [13, 21]}, (4, 8), (13, 21)),
    ],
)
def test_relative_power_and_ratios(eeg, table, above, below):
    def expected(ends):
        return power(column(eeg, "Cz"), above, eeg[1], ends) / power(column(eeg, "Cz"), below, eeg[1], ends)

    compare(eeg, {**table, "channels": ["Cz"]}, expected, 0.01)


def test_asymmetry_is_ln_right_less_ln_left(eeg):
    def expected(ends):
        left, right = (power(column(eeg, name), (8, 13), eeg[1], ends) for name in ("F3", "F4"))
        return np.log(right) - np.log(left)

    compare(eeg, {"kind": "asymmetry", "band": [8, 13], "channels": ["F3", "F4"]}, expected, 0.005)


@pytest.mark.parametrize("imaginary", [False, True])
def test_coherence(eeg, imaginary):
    def at(end):
        one, other = (column(eeg, name)[end - 500 : end] for name in ("Cz", "O1"))
        one, other = one[(500 - 125) % 63 :], other[(500 - 125) % 63 :]  # the last segment ends the window
        hertz, squared = signal.coherence(one, other, 125, nperseg=125)
        cross = signal.csd(one, other, 125, nperseg=125)[1]
        inside = (hertz >= 8) & (hertz <= 13)
        coherency = np.sqrt(squared) * cross / np.abs(cross)
        return abs(coherency.imag[inside].mean()) if imaginary else squared[inside].mean()

    table = {"kind": "coherence", "band": "alpha", "channels": ["Cz", "O1"], "imaginary": imaginary}
    compare(eeg, table, lambda ends: [at(end) for end in ends], 1e-9)


def test_an_envelope_is_its_filters_output(eeg):
    real_taps, imaginary_taps = envelope_taps((8, 13), eeg[1], 0.2)
    analytic = signal.lfilter((real_taps + 1j * imaginary_taps)[::-1], 1, column(eeg, "O1"))
    table = {"kind": "band", "band": "alpha", "channels": ["O1"], "envelope_delay": 0.2}
    compare(eeg, table, lambda ends: 10 * np.log10(np.abs(analytic[ends - 1]) ** 2 / 2), 1e-6)


@pytest.mark.parametrize(
    ("table", "theirs"),
    [
        ({"reference": "average"}, "average"),
        ({"reference": "ears"}, ["A1", "A2"]),
        ({"reference": "Mastoids"}, ["M1", "M2"]),
        ({"reference": "Pz"}, ["Pz"]),
        ({"reference": ["P3", "P4"]}, ["P3", "P4"]),
        ({"channels": ["Cz-Fz"]}, ["Fz"]),
    ],
)
def test_references_against_mne(eeg, table, theirs):
    names = [{"T7": "A1", "T8": "A2", "P7": "M1", "P8": "M2"}.get(name, name) for name in eeg[0]]
    raw = mne.io.RawArray(eeg[2].T.copy(), mne.create_info(names, eeg[1], "eeg"), verbose="error")
    trace = raw.set_eeg_reference(theirs, verbose="error").get_data("Cz")[0]
    table = {"kind": "band", "band": "alpha", "channels": ["Cz"], **table}
    compare((names, *eeg[1:]), table, lambda ends: 10 * np.log10(power(trace, (8, 13), eeg[1], ends)), 0.02)


def test_scores_and_formulas(eeg):
    tables = {
        "mixed": {"kind": "formula", "formula": "10^(cz / 10) * max(calm, -0.5) − ln(abs(arousal_ratio))"},
        "calm": {"kind": "score", "score": "valence"},
        "cz": {"kind": "band", "band": "alpha", "channels": ["Cz"]},
        "ratio": {"kind": "score", "score": "arousal_ratio"},
        "undefined": {"kind": "formula", "formula": "1 / (cz - cz)"},
    }
    _, values = measure(*eeg, tables)
    expected = 10 ** (values["cz"] / 10) * np.maximum(values["calm"], -0.5) - np.log(values["ratio"])
    assert np.isfinite(expected).mean() > 0.8
    np.testing.assert_allclose(values["mixed"], expected)
    assert np.isnan(values["undefined"]).all()
    meter = pipeline(*eeg[:2], tables).meter
    assert meter.delay("mixed", of_scores=5) == 5
    assert meter.delay("undefined", of_scores=5) == pytest.approx(1.17, abs=0.05)
