"""The targets of a command, from its arguments, a file or stdin."""

import sys
from collections.abc import Sequence
from pathlib import Path

from ..config import Values
from ..crawler.files.lists import IdTable
from ..crawler.limits import LIST_BYTES
from ..crawler.naming import Naming
from ..targets import list_file, read_list
from .screen import note


class Targets:
    """Those of the arguments, of a file, and of stdin for "-". `listed` is the first list."""

    def __init__(self, named: Sequence[str], listed_in: str | None, settings: Values) -> None:
        self.listed: IdTable | None = None
        self.given = bool(named or listed_in)
        self._named, self._settings = [target for target in named if target != "-"], settings
        paths = dict.fromkeys(filter(None, [listed_in, "-" if "-" in named else None]))
        self._files = [
            list_file(
                sys.stdin.buffer.read(LIST_BYTES + 1) if path == "-" else Path(path).expanduser(),
                settings,
            )
            for path in paths
        ]
        for file in self._files:
            file.first_bytes()  # a wrong path should not have to wait for a large graph

    def read(self, naming: Naming) -> list[str]:
        """The source has a say in which column holds them, so it is opened first."""
        targets = list(self._named)
        for file in self._files:
            listed = read_list(file, naming, self._settings)
            targets, self.listed = targets + listed.ids, self.listed or listed
            for notice in file.notices:
                note(f"{file.name}: {notice}")
        return targets
