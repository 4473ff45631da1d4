"""Each example against values computed independently, with SciPy's DOP853 at 1e-11."""

import numpy as np
import pytest
from scipy.optimize import brentq

import epiloom


def peak(run, series="infectious"):
    values = run.get(series)[0]
    return round(values.max()), values.argmax()


def test_seir_russia():
    assert peak(epiloom.simulate("seir-russia")) == (75_125_732, 44)


def test_seir_russia_calibrated():
    run = epiloom.simulate("seir-russia-calibrated")
    assert peak(run) == (pytest.approx(23_420_032, abs=1), 336)
    assert run.r0 == pytest.approx(2.478)


def test_seir_russia_quarantine():
    run = epiloom.simulate("seir-russia-quarantine")
    assert run.switched_on[0, 0] == pytest.approx(170.39, abs=0.005)
    assert peak(run) == (11_038, 175)
    assert round(run.get("recovered")[0, 730]) == 39_738


def test_seir_russia_vaccination():
    vaccinated = epiloom.simulate("seir-russia-vaccination").get("fully_vaccinated")[0]
    assert vaccinated[[200, 238]].round().tolist() == [5_700_001, 10_032_001]


def test_ebola_seifdr():
    run = epiloom.simulate("ebola-seifdr")
    stages = ("exposed", "infectious", "funeral", "recovered", "dead")
    assert [round(run.get(name)[0, 22], 2) for name in stages] == [
        399.45,
        127.72,
        23.65,
        8.65,
        94.01,
    ]
    assert run.get("dead")[0, -1] == pytest.approx(16_651.4, abs=0.05)
    assert run.r0 == pytest.approx(5.010, abs=0.0005)
    assert run.get("new_deaths").sum() / (18_000 * run.attack_rates[0]) == pytest.approx(
        0.931, abs=0.001
    )


def test_sird_keeps_its_total_and_meets_the_final_size_equation():
    run = epiloom.simulate("sird", overrides={"days": 500})
    stages = np.array(
        [run.get(name)[0] for name in ("susceptible", "infectious", "recovered", "dead")]
    )
    left = brentq(lambda s: s - 0.9999 * np.exp(-0.3 / 0.102 * (1 - s)), 0, 0.9)
    assert stages.sum(axis=0) == pytest.approx(1e6, rel=1e-12)
    assert stages[:, -1] / 1e6 == pytest.approx(
        [left, 0, (1 - left) * 100 / 102, (1 - left) * 2 / 102], abs=1e-7
    )


def test_boarding_school_follows_the_boys_in_bed(real_data):
    file = real_data / "classic" / "boarding_school_1978.csv"
    in_bed = np.loadtxt(file, delimiter=",", skiprows=1, usecols=1)
    modelled = epiloom.simulate("boarding-school").get("infectious")[0, 1:]
    assert np.sqrt(np.mean((modelled - in_bed) ** 2)) == pytest.approx(17.2, abs=0.1)
