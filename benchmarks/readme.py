"""The README's figures, which are taken from the tables of docs/benchmarks.md."""

import re

_ESTIMATES = {
    "After 300 requests": ("likely-worlds", "Ordinary, at 300"),
    "After 3,000 requests": ("likely-worlds", "Ordinary"),
    "The same, for members of follow-back rings": ("likely-worlds", "Ring"),
    "A later account, which stops by itself": ("likely-worlds", "No budget, later account"),
    "Among 40 million, a first account": ("likely-large", "A first account"),
    "Among 40 million, a later one": ("likely-large", "A later one"),
}
_COLUMNS = "Runs", "Requests", "Median error", "Rival's error", "Range holds", "Position holds"


def _rows(page, name):
    """A benchmark's first table: by the first cell of each row, the cells under their titles."""
    [table] = re.findall(rf"<!-- {name} -->.*?^(\|.*?\|)\n[^|]", page, re.DOTALL | re.MULTILINE)
    titles, _, *rows = (line.strip("| ").split(" | ") for line in table.splitlines())
    return {row[0]: dict(zip(titles, row, strict=True)) for row in rows}


def figures(page):
    """What stands between the README's markers."""
    lines = [f"| Run | {' | '.join(_COLUMNS)} |", "|---|" + "--:|" * len(_COLUMNS)]
    for words, (name, row) in _ESTIMATES.items():
        cells = (_rows(page, name)[row].get(column, "") for column in _COLUMNS)
        lines.append(f"| {words} | {' | '.join(cells)} |")
    small = _rows(page, "real-graphs")["soc-Epinions1"]
    large = max(row["Requests"] for row in _rows(page, "proof-cost").values())
    best, counts = (row["Of the true 20"].split()[0] for row in _rows(page, "best").values())
    lines += [
        "",
        f"Of the best 20 among 300, `--best` finds {best}, and follower counts find {counts}.",
        f"A guarantee of ±10% takes {small['`auto`'].split()[0]} requests on the "
        f"{small['Accounts']} accounts of Epinions, and {large} on a model of 2 million.",
    ]
    return "\n".join(lines)
