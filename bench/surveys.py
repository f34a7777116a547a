"""The two measured surveys in the folder that WELLPOSED_SHARED names, beside SimPEG.

Run it with `make study`. A fifth of the stations is held out, and χ is the root-mean-square misfit
there, in units of the stated deviations. The manual's page on measured data has the credits.
"""

import os
import warnings
from typing import NamedTuple

import numpy as np

import figures
import wellposed as wp
from measured_sets import load

SPLITS = 3


class Survey(NamedTuple):
    stations: np.ndarray
    edges: tuple
    anomaly: np.ndarray
    std: np.ndarray
    bounds: tuple
    #: The inducing field, or None for gravity.
    field: tuple | None = None
    active: np.ndarray | None = None
    reference: np.ndarray | None = None

    def operator(self):
        if self.field is None:
            return wp.operators.Gravity(self.stations, self.edges, active=self.active)
        return wp.operators.Magnetic(
            self.stations, self.edges, field=self.field, active=self.active
        )

    def part(self, chosen):
        return self._replace(
            stations=self.stations[chosen], anomaly=self.anomaly[chosen], std=self.std[chosen]
        )

    def solve(self):
        return wp.solve(
            self.operator(), self.anomaly, L="auto", weights=1 / self.std, bounds=self.bounds
        )

    def chi(self, x):
        return np.sqrt(np.mean(((self.operator() @ x - self.anomaly) / self.std) ** 2))


def _survey(d, **own):
    edges = (d["east"], d["north"], d["up"])
    return Survey(
        d["stations"], edges, d["anomaly"], d["std"], reference=d["ref_model"].astype(float), **own
    )


def raglan():
    d = load("magnetic_raglan")
    return _survey(d, bounds=(0, None), field=tuple(d["field"]))


def laguna_del_maule():
    d = load("gravity_volcano")
    return _survey(d, bounds=(-600, 600), active=d["up"][1:, None, None] <= d["ground"])


def block(n, layers):
    """A buried block under a grid of n × n stations, with noise of 2% of the greatest anomaly."""
    across, field = 50.0 * np.arange(n + 1), (50_000, 60, 20)
    edges = (across, across, 50.0 * np.arange(-layers, 1))
    east, north = np.meshgrid(across[1:] - 25, across[1:] - 25)
    stations = np.c_[east.ravel(), north.ravel(), np.full(n * n, 50.0)]
    x = np.zeros((layers, n, n))
    x[layers // 2 : -(layers // 8) or None, n * 3 // 8 : n // 2, n * 3 // 8 : n * 5 // 8] = 0.05
    exact = wp.operators.Magnetic(stations, edges, field=field) @ x
    std = np.full(n * n, 0.02 * abs(exact).max())
    anomaly = exact + std * np.random.default_rng(0).standard_normal(n * n)
    return Survey(stations, edges, anomaly, std, (0, None), field, reference=x)


def correlation(x, reference):
    return np.corrcoef(x.ravel(), reference.ravel())[0, 1]


def compare(name, survey, is_told):
    """If `is_told`, SimPEG aims for the misfit that the reference leaves, which suits the data."""
    from simpeg_peer import invert

    rng, ours, theirs = np.random.default_rng(0), [], []
    for _ in range(SPLITS):
        is_held = rng.permutation(len(survey.std)) % 5 == 0
        kept, held = survey.part(~is_held), survey.part(is_held)
        ours.append(held.chi(kept.solve().x))
        theirs.append(held.chi(invert(kept, kept.chi(survey.reference) if is_told else 1)))
    solution = survey.solve()
    agreement = correlation(solution.x, survey.reference)
    print(
        f"| {name} | {np.mean(ours):.1f} | {np.mean(theirs):.1f} | {solution.noise_std:.1f} | "
        f"{agreement:.2f} | {solution.doubt or 'none'} |"
    )
    figures.at_most(f"{name}: χ over SimPEG's", np.mean(ours) / np.mean(theirs), 1.15)
    return agreement


if __name__ == "__main__":
    if "WELLPOSED_SHARED" in os.environ:
        warnings.simplefilter("ignore", wp.RegularizationWarning)
        print(
            "\n| survey | our χ | SimPEG's | noise_std | correlation | doubt |\n"
            + "| --- " * 6
            + "|"
        )
        figures.at_least("the correlation on Raglan", compare("Raglan", raglan(), True), 0.8)
        compare("Laguna del Maule", laguna_del_maule(), False)
    else:
        print("Skipped the surveys: WELLPOSED_SHARED does not name their folder.")
    figures.conclude()
