"""Solves each measured distribution by default, and prints it beside the field's own answer.

Run it with `make study`. Give the name of a picture to draw the solutions too.
"""

import os
import sys

import numpy as np
from matplotlib.figure import Figure

import figures
import measured_sets as sets
import wellposed as wp

#: How to make each case, what its grid measures, and the field's own figures.
CASES = {
    "light scattering": (sets.light_scattering, "radius in nm", "64; 0.19 to 0.27"),
    "DEER, protein": (lambda: sets.deer("deer_protein"), "distance in nm", "1"),
    "DEER, ring test": (lambda: sets.deer("deer_ring_test"), "distance in nm", "1"),
    "NMR T2": (sets.nmr_t2, "T2 in ms", "12.78; 22.08"),
    "NMR T1-T2": (sets.nmr_t1_t2, "T2 in ms", "0, to about 0.02"),
    "impedance": (sets.impedance, "τ in s", "0"),
}


#: The range of each figure: no further from the field's than the manual has it, within a digit.
RANGES = {
    "light scattering": [(61, 67), (0.19, 0.27)],
    "DEER, protein": [(0.89, 1)],
    "DEER, ring test": [(0.93, 1)],
    "NMR T2": [(12.58, 12.98), (22.02, 22.14)],
    "NMR T1-T2": [(0, 0.021)],
    "impedance": [(0, 0.3)],
}


def draw(ax, case, solution):
    if solution.x.ndim == 2:
        ax.contourf(case.grid, case.grid, solution.x, 12, cmap="Blues")
        ax.set(xscale="log", yscale="log", ylabel="T1 in ms")
        return
    ax.plot(case.grid, solution.x, label="ours")
    if case.reference is not None:
        ax.plot(case.grid, case.reference, "k--", linewidth=1, label="the field's")
        ax.legend(fontsize="small")
    ax.set(xscale="log" if case.grid.max() > 100 * case.grid.min() else "linear", yticks=[])


def listed(found):
    return "; ".join(f"{value:.{4 if value > 1 else 3}g}" for value in found.values())


def compare(picture=None):
    figure = Figure((10, 5), layout="constrained")
    print("\n| data | figure | ours | the field's | λ | doubt |\n" + "| --- " * 6 + "|")
    for ax, (name, (make, axis, theirs)) in zip(
        np.ravel(figure.subplots(2, 3)), CASES.items(), strict=True
    ):
        case = make()
        solution = wp.solve(case.A, case.b, **case.options)
        found = case.judge(solution)
        print(
            f"| {name} | {'; '.join(found)} | {listed(found)} | {theirs} | {solution.lam:.2g} | "
            f"{solution.doubt or 'none'} |"
        )
        figures.require(solution.reliable, f"{name} is doubted")
        for (what, value), (low, high) in zip(found.items(), RANGES[name], strict=True):
            figures.at_least(f"{name}: {what}", value, low)
            figures.at_most(f"{name}: {what}", value, high)
        draw(ax, case, solution)
        ax.set(title=name, xlabel=axis)
    if picture:
        figure.savefig(picture, dpi=80)


def with_automatic_penalty():
    """The same for those whose λ is chosen. The figures are shown, and held to nothing."""
    print('\n| data | with L="auto" | it took | doubt |\n' + "| --- " * 4 + "|")
    for name, (make, _, _) in CASES.items():
        case = make()
        if "lam" not in case.options:
            solution = wp.solve(case.A, case.b, **(case.options | {"L": "auto"}))
            found = listed(case.judge(solution))
            print(f"| {name} | {found} | {solution.penalty} | {solution.doubt or 'none'} |")


if __name__ == "__main__":
    if "WELLPOSED_SHARED" in os.environ:
        compare(*sys.argv[1:])
        with_automatic_penalty()
    else:
        print("Skipped the measured data: WELLPOSED_SHARED does not name their folder.")
    figures.conclude()
