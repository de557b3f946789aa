"""A small graph as SVG. Accounts push each other away, and follows pull them together."""

from collections.abc import Sequence
from html import escape

import numpy as np

from ..estimator.arrays import Floats, Indices
from .pictures import COLOURS, Picture

_WIDTH, _HEIGHT, _MARGIN = 640, 520, 32  # pixels
_MOST_MEMBERS, _MOST_FOLLOWS, _MOST_LABELS = 300, 4000, 15  # more would only blot the picture
_LABEL_CHARACTERS, _CHARACTER, _LINE = 28, 6.5, 14  # the last two are pixels
_ROUNDS, _GRAVITY = 150, 1.0


def network_picture(
    names: Sequence[str], scores: Sequence[float | None], follows: Sequence[tuple[int, int]]
) -> Picture:
    """Members come first, from the highest down. The others have no score."""
    members = sum(each is not None for each in scores)
    shown = [*range(min(members, _MOST_MEMBERS)), *range(members, len(names))]
    places = {account: place for place, account in enumerate(shown)}
    pairs = {
        (places[one], places[other]) for one, other in follows if {one, other} <= places.keys()
    }
    ties = np.array(sorted({(min(pair), max(pair)) for pair in pairs}), np.intp).reshape(-1, 2)
    points = _layout(len(shown), ties)
    lines = "".join(
        "M{:.0f} {:.0f}L{:.0f} {:.0f}".format(*points[tie].ravel())
        for tie in ties[:: len(ties) // _MOST_FOLLOWS + 1]
    )
    shapes = [f'<path d="{lines}" stroke="{COLOURS["usual"]}" stroke-opacity="0.35" fill="none"/>']
    for account, (x, y) in reversed(list(zip(shown, points, strict=True))):
        score = scores[account]
        radius = 4 if score is None else 2.5 + 9 * (score / (scores[0] or 1)) ** 0.5
        colour = "passed" if score is None else "accent"
        paint = f'class="{colour} outlined" fill="{COLOURS[colour]}" stroke="#fff"'
        name = f"<title>{escape(names[account])}</title>"
        shapes.append(f'<circle cx="{x:.0f}" cy="{y:.0f}" r="{radius:.1f}" {paint}>{name}</circle>')
    caption = (
        "Blue accounts are members, and a larger one scores higher. Orange ones are suggested."
    )
    is_cut = members > _MOST_MEMBERS or len(ties) >= _MOST_FOLLOWS
    caption += " Only the highest members and some of their follows are drawn." * is_cut
    shapes += _labels([names[each] for each in shown], points)
    title = "Who follows whom"
    svg = (
        f'<svg xmlns="http://www.w3.org/2000/svg" width="{_WIDTH}" height="{_HEIGHT}" role="img" '
        f'viewBox="0 0 {_WIDTH} {_HEIGHT}" aria-label="{title}" font-family="sans-serif" '
        f'font-size="12">{"".join(shapes)}</svg>'
    )
    return Picture("community", title, svg, _HEIGHT, caption)


def _layout(size: int, ties: Indices) -> Floats:
    """After Fruchterman and Reingold. A pull to the middle keeps loose accounts in sight."""
    points = np.random.default_rng(0).random((size, 2)) - 0.5
    tied = np.zeros((size, size))
    tied[ties[:, 0], ties[:, 1]] = tied[ties[:, 1], ties[:, 0]] = 1
    tied /= max(tied.sum() / size, 1)  # so that a dense community is no tighter than a sparse one
    for stride in np.linspace(0.1, 0.002, _ROUNDS):
        apart = points[:, None] - points
        distances = np.maximum(np.linalg.norm(apart, axis=2), 0.01)
        pushes = 1 / (size * distances**2) - 30 * tied * distances
        moves = np.einsum("ab,abc->ac", pushes, apart) - _GRAVITY * points
        points += stride * moves / np.maximum(np.linalg.norm(moves, axis=1, keepdims=True), 1)
    # A few loose accounts would crowd all others into the middle, so the distances are evened out.
    points -= np.median(points, axis=0)
    radii = np.maximum(np.linalg.norm(points, axis=1, keepdims=True), 1e-9)
    even = np.sqrt((radii.argsort(axis=0).argsort(axis=0) + 1) / size)
    points *= (even + radii / radii.max() / 2) / radii
    points = (points - points.min(axis=0)) / np.maximum(np.ptp(points, axis=0), 1e-9)
    placed: Floats = _MARGIN + points * (np.array([_WIDTH, _HEIGHT]) - 2 * _MARGIN)
    return placed


def _labels(names: Sequence[str], points: Floats) -> list[str]:
    """Those of the first accounts, as far as they do not cover each other."""
    taken, shapes = list[tuple[float, float, float]](), []
    for name, (x, y) in zip(names[: 2 * _MOST_LABELS], points, strict=False):
        words = name if len(name) <= _LABEL_CHARACTERS else f"{name[: _LABEL_CHARACTERS - 1]}…"
        half = _CHARACTER * len(words) / 2
        middle = min(max(x, half), _WIDTH - half)
        if all(abs(middle - at) > half + room or abs(y - row) > _LINE for at, row, room in taken):
            taken.append((middle, y, half))
            paint = f'class="ink outlined" fill="{COLOURS["ink"]}" stroke="#fff" stroke-width="3"'
            paint += ' paint-order="stroke"'
            place = f'x="{middle:.0f}" y="{y - _LINE:.0f}" text-anchor="middle"'
            shapes.append(f"<text {place} {paint}>{escape(words)}</text>")
    return shapes[:_MOST_LABELS]
