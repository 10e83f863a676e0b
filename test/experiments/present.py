"""Turns the trials' results into plots, and into the tables of docs/experiments.md."""
import re

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.ticker import LogLocator

from servers import ROOT
from trials import Results

PAGE = ROOT / "docs" / "experiments.md"
TITLES = {
    "frobenius": "Relative Frobenius error", "entrywise": "Relative entry-wise error",
    "gain": "Matching gain", "coverage": "Coverage of 95% intervals",
    "regret": "Regret, optimal matching", "worst": "Stable regret, worst worker",
    "stable": "Stable regret, all workers",
}


def summarise(trials: list[Results], measure: str) -> dict[str, np.ndarray]:
    """For each series, the rows x, mean and half-width of the 95% interval."""
    series = {}
    for key in trials[0]:
        if key[0] == measure:
            values = [trial[key] for trial in trials]
            half_width = 1.96 * np.std(values, ddof=1) / np.sqrt(len(values))
            series.setdefault(key[1], []).append((key[2], np.mean(values), half_width))
    return {name: np.array(points).T for name, points in series.items()}


def save(figure: plt.Figure, name: str) -> None:
    plt.rcParams.update({"svg.fonttype": "none", "svg.hashsalt": name})
    figure.savefig(PAGE.parent / "plots" / f"{name}.svg", metadata={"Date": None, "Creator": None})


def plot(trials: list[Results], measures: list[str], label: str, name: str) -> None:
    figure, panels = plt.subplots(1, len(measures), figsize=(3.4 * len(measures), 3.4),
                                  layout="constrained")
    for panel, measure in zip(panels, measures):
        for (series, points), marker in zip(summarise(trials, measure).items(), "os^D"):
            panel.errorbar(*points, label=series, marker=marker, markersize=4, capsize=3)
        panel.set(title=TITLES[measure], xlabel=label, xticks=points[0])
        if measure in ("frobenius", "entrywise"):
            panel.set_yscale("log")
            panel.yaxis.set_major_locator(LogLocator(subs=(1, 2, 3, 5)))
            panel.yaxis.set_major_formatter("{x:g}")
            panel.minorticks_off()
        else:
            panel.set_ylim(bottom=min(0, panel.get_ylim()[0]))
        panel.grid(alpha=0.3)
        panel.legend()
    save(figure, name)


def fill(name: str, content: str) -> None:
    """Replaces what stands between the page's two markers of this name."""
    page, found = re.subn(rf"(?s)(<!-- {name} -->\n).*?(<!-- end -->)",
                          lambda match: match[1] + content + match[2], PAGE.read_text())
    assert found == 1, f"{PAGE} has no marker for {name}"
    PAGE.write_text(page)
    print(content, flush=True)


def present(name: str, trials: list[Results], measures: list[str], variable: str) -> None:
    plot(trials, measures, "matchings n" if variable == "n" else "horizon T", name)
    for measure in measures:
        for series, points in summarise(trials, measure).items():
            print(name, measure, series, *(f"{mean:.4g}" for mean in points[1]), flush=True)
