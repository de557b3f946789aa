"""Results as SVG, for the page, notebooks and files alike.

Horizontal places are percentages, so a picture fits any width and its text keeps its size. Colours
are attributes, for a file on its own, and each has a class by which a page can replace it.
"""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from html import escape
from textwrap import wrap

from ..crawler.spelling import printable
from ..facts import is_capped
from ..results import Result
from . import amounts, text
from .about import About
from .audience import LABELS, LEGEND, basis, has_audience
from .figures import day_of, figure, percent

MOST_COMPARED = 12  # accounts; more would not fit a screen

_WIDTH, _LINE_CHARACTERS, _MARGIN = 640, 92, 16  # of a file; a page stretches a picture to fit
COLOURS = {
    "ink": "#1b2330",
    "soft": "#566173",
    "line": "#d5d9e0",
    "accent": "#1f5fbf",
    "band": "#a9c4ec",
    "usual": "#a3adbd",
    "passed": "#b8640a",
}
_LINE = 17  # pixels for a line of text
_FEWEST_DECADES, _MOST_LABELS = 3, 4  # on an axis; a phone has room for no more labels
_NAME_CHARACTERS = 34
_KEY_PIXELS, _LABEL_PIXELS, _LONGEST_BAR = 105, 135, 40  # the last in percent; these fit a phone
_NOT_GUARANTEED = "A band is a likely range, and is not guaranteed."


@dataclass(frozen=True)
class Picture:
    """An SVG element, with a word for its file's name, a heading, and what to know about it."""

    name: str
    title: str
    svg: str
    height: int
    caption: str


def pictures_of(result: Result) -> list[Picture]:
    """Where an account stands and who follows it, as far as either is known."""
    if not amounts.has_estimate(result):
        return []
    pictures = [_standing(result)] if result.top_share and result.nodes and result.score else []
    return pictures + ([_audience(result)] if has_audience(result) else [])


def _standing(result: Result) -> Picture:
    share, low, high = result.top_share or 1, result.top_share_low, result.top_share_high
    reach = math.ceil(0.5 - math.log10(low or share))
    decades = min(max(reach, _FEWEST_DECADES), max(math.ceil(math.log10(result.nodes or 1)), 1))

    def at(top: float) -> float:
        return min(-100 * math.log10(top) / decades, 100)

    shapes = []
    for step in range(decades):
        left, height = 100 * step / decades, round(44 * 0.6**step) + 2
        shapes.append(_box("line", left, 76 - height, 100 / decades - 0.4, height))
        if step % math.ceil(decades / _MOST_LABELS) == 0:
            label = f"top {figure(100 / 10**step, 1)}%" if step else "all"
            shapes.append(_words("soft", left, 92, label, "middle" if step else "start"))
    if low and high:
        shapes.append(_box("band", at(high), 24, at(low) - at(high), 52, opacity=0.7))
    place = at(share)
    side = "start" if place < 30 else "end" if place > 70 else "middle"
    shapes.append(_box("accent", min(place, 99.5), 19, 0.5, 57))
    shapes.append(_words("ink", place, 13, _name(result), side))
    caption = "With each step to the right, a tenth as many accounts score as high."
    caption = f"{caption} {_NOT_GUARANTEED}" if low != high else caption
    if is_capped(result) and result.capped_top_share:
        shapes.append(_box("passed", min(at(result.capped_top_share), 99), 19, 1, 57))
        caption += " The orange mark is where its capped score stands."
    return _picture("standing", "Where it stands among all accounts", shapes, 98, caption, [result])


def _audience(result: Result) -> Picture:
    groups = result.audience or []
    series = [
        ("accent", "Followers", [each.followers_share for each in groups]),
        ("usual", "Usual", [each.usual_share for each in groups if each.usual_share is not None]),
        ("passed", "Score given", [each.score_share for each in groups]),
    ]
    series = [each for each in series if each[2]]
    shapes, pitch = [], 13 * len(series) + 12
    for row, group in enumerate(groups):
        shapes.append(_words("ink", 0, 30 + row * pitch + pitch // 2, LABELS[group.group]))
    for bar, (colour, label, shares) in enumerate(series):
        key = _box(colour, 0, 4, 2.5, 10), _words("soft", 3.5, 13, label)
        shapes.append(_moved(key, _KEY_PIXELS * bar, 0))
        for row, share in enumerate(shares):
            length = _LONGEST_BAR * share
            figures = (
                _box(colour, 0, 0, length, 10),
                _words("soft", length + 1, 9, percent(share), size=11),
            )
            shapes.append(_moved(figures, _LABEL_PIXELS, 32 + row * pitch + 13 * bar))
    usual = '"Usual" is among accounts with about as many followers. ' * (len(series) > 2)
    caption = f"{basis(result)} {usual}{LEGEND}"
    title = f"Who follows {_name(result)}"
    return _picture("audience", title, shapes, 26 + len(groups) * pitch, caption, [result])


def comparison(results: Sequence[Result], total: int) -> Picture | None:
    """The first of `total` results, on one logarithmic scale. It takes two scores."""
    rows = [each for each in results if amounts.has_estimate(each) and each.score][:MOST_COMPARED]
    if len(rows) < 2:
        return None
    if best := rows[0].best:
        rows = list(map(_by_capped_score, rows))
    ends = [(each.likely_low or each.score, each.likely_high or each.score) for each in rows]
    least, most = min(low for low, _ in ends) / 1.3, max(high for _, high in ends) * 1.3

    def at(score: float) -> float:
        return 100 * math.log(score / least) / math.log(most / least)

    shapes = []
    for row, (result, (low, high)) in enumerate(zip(rows, ends, strict=True)):
        top = 34 * row
        shapes += [
            _words("ink", 0, top + 13, _name(result)),
            _words("soft", 100, top + 13, _amounts(result), "end"),
            _box("line", 0, top + 23, 100, 1),
            _box("band", at(low), top + 18, at(high) - at(low), 11),
            f'<circle {_paint("accent")} cx="{at(result.score):.1f}%" cy="{top + 23.5}" r="4"/>',
        ]
    unit = "times the average" if amounts.in_multiples(rows[0]) else "as a share of the walk's time"
    caption = f"{'Capped ' * bool(best)}{text.measure_of(rows[0])}, {unit}, on a logarithmic scale."
    if any(low != high for low, high in ends):
        caption += f" {_NOT_GUARANTEED}"
    title = "How they compare" if len(rows) == total else f"How the first {len(rows)} compare"
    return _picture("comparison", title, shapes, 34 * len(rows), caption, rows)


def _by_capped_score(result: Result) -> Result:
    """With its score and its likely range cut in one proportion."""
    kept = (result.capped_score or result.score) / result.score
    low, high = (end and end * kept for end in (result.likely_low, result.likely_high))
    return replace(result, score=result.score * kept, likely_low=low, likely_high=high)


def _amounts(result: Result) -> str:
    if is_capped(result) and not result.best:
        return f"{amounts.amount(result)}; capped, {amounts.amount(text.as_capped(result))}"
    return amounts.amount(result)


def svg_file(results: Sequence[Result], about: About) -> str:
    """One account's sentences and pictures, or the comparison of several, as a file."""
    if compared := comparison(results, len(results)):
        return svg_of([], [compared], about)
    return svg_of(text.describe(results[0]).lines, pictures_of(results[0]), about)


def svg_of(lines: Sequence[str], pictures: Sequence[Picture], about: About) -> str:
    """A file with some lines, of which the first is its headline, above some pictures."""
    shapes: list[str] = []
    bottom = 0

    def write(colour: str, words: str, size: int = 12) -> None:
        nonlocal bottom
        for line in wrap(words, _LINE_CHARACTERS * 12 // size):
            bottom += _LINE + size - 12
            shapes.append(_words(colour, 0, bottom - 4, line, size=size))

    for number, line in enumerate(lines):
        write("ink", line, 12 if number else 15)
    for picture in pictures:
        bottom += _LINE * bool(bottom)
        write("ink", picture.title, 15)
        shapes.append(_moved([picture.svg], 0, bottom + 4))
        bottom += 4 + picture.height
        write("soft", picture.caption, 11)
    bottom += _LINE // 2
    write("soft", str(about), 11)
    inner = f'<svg x="{_MARGIN}" y="{_MARGIN}" width="{_WIDTH}" height="{bottom}">'
    content = ['<rect width="100%" height="100%" fill="#fff"/>', inner, *shapes, "</svg>"]
    return _svg(content, _WIDTH + 2 * _MARGIN, bottom + 2 * _MARGIN, about.question) + "\n"


def _picture(
    name: str, title: str, shapes: list[str], height: int, caption: str, shown: Sequence[Result]
) -> Picture:
    if days := [each.read_from for each in shown if each.read_from]:
        caption += f" As of {day_of(min(days))}."
    if shown[0].starts:
        title += f", by {text.measure_name(shown[0])}"
    return Picture(name, title, _svg(shapes, _WIDTH, height, title), height, caption)


def _svg(shapes: Iterable[str], width: int, height: int, label: str) -> str:
    return (
        f'<svg xmlns="http://www.w3.org/2000/svg" width="{width}" height="{height}" role="img" '
        f'aria-label="{_safe(label)}" font-family="sans-serif" font-size="12">'
        f"{''.join(shapes)}</svg>"
    )


def _moved(shapes: Iterable[str], right: int, down: int) -> str:
    return f'<g transform="translate({right} {down})">{"".join(shapes)}</g>'


def _paint(colour: str) -> str:
    return f'class="{colour}" fill="{COLOURS[colour]}"'


def _box(colour: str, left: float, top: int, width: float, height: int, opacity: float = 1) -> str:
    place = f'x="{left:.1f}%" y="{top}" width="{width:.1f}%" height="{height}"'
    return f"<rect {_paint(colour)} {place}" + f' opacity="{opacity}"' * (opacity < 1) + "/>"


def _words(
    colour: str, left: float, bottom: int, words: str, side: str = "start", size: int = 12
) -> str:
    more = f' text-anchor="{side}"' * (side != "start") + f' font-size="{size}"' * (size != 12)
    return f'<text {_paint(colour)} x="{left:.1f}%" y="{bottom}"{more}>{_safe(words)}</text>'


def _name(result: Result) -> str:
    name = text.name_of(result)
    return name if len(name) <= _NAME_CHARACTERS else f"{name[: _NAME_CHARACTERS - 1]}…"


def _safe(words: str) -> str:
    return escape(printable(words))
