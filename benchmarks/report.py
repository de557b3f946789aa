"""The tables and plots of docs/benchmarks.md."""

from dataclasses import dataclass
from pathlib import Path
from statistics import median

from .readme import figures

DOCS = Path(__file__).parent.parent / "docs"


@dataclass(frozen=True)
class Table:
    """A benchmark's result. Its first column is text."""

    columns: list
    rows: list
    caption: str = ""
    faulty: bool = False  # it shows that the product breaks a promise

    def __str__(self):
        rule = "|---|" + "--:|" * (len(self.columns) - 1)
        lines = [_line(self.columns), rule, *map(_line, self.rows)]
        return "\n".join([self.caption, "", *lines] if self.caption else lines)


def _line(cells):
    return "| " + " | ".join(f"{c:,}" if isinstance(c, int) else str(c) for c in cells) + " |"


def spread(values):
    """A cell with the median and the worst."""
    return f"{median(values):,.0f} ({max(values):,.0f})"


def how_many(outcomes):
    """A cell that counts the true ones."""
    outcomes = list(outcomes)
    return f"{sum(outcomes)} of {len(outcomes)}"


def _replace(page, name, content):
    """Whether the page has markers of that name, between which the content then goes."""
    start, end, text = f"<!-- {name} -->", f"<!-- /{name} -->", page.read_text()
    if start in text:
        before, after = text.split(start)[0], text.split(end)[1]
        page.write_text(f"{before}{start}\n{content}\n{end}{after}")
    return start in text


def publish(name, table):
    """Print a table. If the docs show it, renew it there, and the README's figures with it."""
    print(table, flush=True)
    page = DOCS / "benchmarks.md"
    if _replace(page, name, table):
        _replace(DOCS.parent / "README.md", "figures", figures(page.read_text()))


@dataclass(frozen=True)
class Curve:
    """A line of a plot, and its rival's, which is dashed in the same colour."""

    name: str
    values: list
    rival: list


def plot(file, xs, panels, *, xlabel, ylabel, yformat, dashed):
    """Draw lists of curves side by side under their titles, on logarithmic axes.

    `dashed` names the rivals' lines. The points are printed too, since a picture holds no figures.
    """
    from matplotlib.figure import Figure  # tests import this module, and draw nothing
    from matplotlib.ticker import LogLocator

    print(xs, panels, flush=True)
    figure = Figure(figsize=(10, 4.4), layout="constrained")
    row, colours = figure.subplots(1, len(panels), sharey=True), {}
    for axes, (title, curves) in zip(row, panels.items(), strict=True):
        for curve in curves:
            colour = colours.setdefault(curve.name, f"C{len(colours)}")
            axes.loglog(xs, curve.values, "o-", color=colour, markersize=4, label=curve.name)
            axes.loglog(xs, curve.rival, "--", color=colour, linewidth=1)
        axes.plot([], [], "--", color="grey", linewidth=1, label=dashed)
        axes.set(title=title, xlabel=xlabel)
        axes.set_xticks(xs, [f"{x:,}" for x in xs])
        axes.yaxis.set_major_locator(LogLocator(subs=(1, 2, 5)))
        axes.yaxis.set_major_formatter(yformat)
        axes.minorticks_off()
        axes.grid(alpha=0.3)
        axes.legend(loc="upper center", bbox_to_anchor=(0.5, -0.16), ncols=3, frameon=False)
    row[0].set_ylabel(ylabel)
    figure.savefig(DOCS / file, dpi=100)
