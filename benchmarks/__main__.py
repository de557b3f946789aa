"""Lists the benchmarks, from their own descriptions. docs/benchmarks.md has their results."""

import ast
import textwrap
from pathlib import Path

_HERE = Path(__file__).parent


def descriptions():
    """By name, the opening paragraph and the commands of each script. Helpers have no command."""
    found = {}
    for path in sorted([*_HERE.glob("[a-z]*.py"), *_HERE.glob("*/__main__.py")]):
        name = path.stem if path.parent == _HERE else path.parent.name
        text = ast.get_docstring(ast.parse(path.read_text())) or ""
        if commands := [line for line in text.splitlines() if line.startswith("python -m")]:
            found[name] = " ".join(text.partition("\n\n")[0].split()), commands
    return found


if __name__ == "__main__":
    for summary, commands in descriptions().values():
        print(textwrap.fill(summary, 100), *(f"    {line}" for line in commands), "", sep="\n")
