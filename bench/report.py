"""The tables and the figure that the benchmark ends with."""

from collections import defaultdict
from dataclasses import dataclass


class OnOneThread(float):
    """A target for the ratio with both sides on one thread. Any other is for two."""


@dataclass
class Result:
    work: str
    peer: str
    target: float | None
    ours: float
    theirs: float | None
    alone: float
    theirs_alone: float | None
    limit: tuple[float, str] | None

    @property
    def judged_ratio(self):
        """The one that the target is for, or None if the peer did not run so."""
        if isinstance(self.target, OnOneThread):
            return self.theirs_alone and self.theirs_alone / self.alone
        return self.theirs and self.theirs / self.ours


RESULTS = []
#: Further tables: for each tuple of headings, its rows.
TABLES = defaultdict(list)


def duration(seconds):
    unit, scale = ("µs", 1e6) if seconds < 1e-3 else ("ms", 1e3) if seconds < 1 else ("s", 1)
    return f"{seconds * scale:.3g} {unit}"


def target_for(ratio, target):
    """The cell for any target, with a mark if the ratio is under it."""
    if target is None:
        return ""
    threads = " on one" if isinstance(target, OnOneThread) else ""
    return f"{target:g}×{threads}" + (" **missed**" if ratio < target else "")


def ratio_table():
    yield "work", "ours", "share of limit", "peer", "ratio", "on one thread", "target"
    last = None
    for r in RESULTS:
        share = f"{r.limit[0] / r.ours:.0%} {r.limit[1]}" if r.limit else ""
        ours = r.work, duration(r.ours), share
        ratio = f"{r.theirs / r.ours:.1f}×" if r.theirs else "missing"
        yield (
            *(ours if ours != last else [""] * 3),
            r.peer,
            ratio,
            f"{r.theirs_alone / r.alone:.1f}×" if r.theirs_alone else "",
            target_for(r.judged_ratio, r.target) if r.judged_ratio else "",
        )
        last = ours


def markdown():
    for headings, *rows in [list(ratio_table()), *([h, *rows] for h, rows in TABLES.items())]:
        for row in (headings, ["---"] * len(headings), *rows):
            yield "| " + " | ".join(map(str, row)) + " |"
        yield ""


def draw(path):
    from matplotlib.figure import Figure

    shown = [r for r in RESULTS if r.target and r.judged_ratio]
    figure = Figure((9, 0.24 * len(shown) + 0.8), layout="constrained")
    ax, places = figure.subplots(), range(len(shown))
    ax.barh(places, [r.judged_ratio - 1 for r in shown], left=1, log=True)  # a loss points left
    ax.plot([r.target for r in shown], places, "k|", markersize=11, label="target")
    ax.set_yticks(places, [f"{r.work} ({r.peer})" for r in shown], fontsize=8)
    ax.set(xlabel="the peer's time over ours", ylim=(len(shown) - 0.4, -0.6))
    ax.xaxis.set_major_formatter("{x:g}×")
    ax.legend()
    figure.savefig(path, dpi=90)
