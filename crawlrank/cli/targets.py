"""The targets of a command, from its arguments, a file or stdin."""

import sys
from collections.abc import Sequence
from pathlib import Path

from ..config import Values
from ..crawler.files.choosing.looks import Fits
from ..crawler.files.lists import IdTable, read_id_table
from ..crawler.files.parsing.text import TextFile
from .screen import note


class Targets:
    """Those of the arguments, of a file, and of stdin for "-". `listed` is the first list."""

    def __init__(self, named: Sequence[str], listed_in: str | None, settings: Values) -> None:
        self.listed: IdTable | None = None
        self.given = bool(named or listed_in)
        self._named, self._settings = [target for target in named if target != "-"], settings
        self._files = [
            TextFile(origin, settings.get("encoding"))
            for path in dict.fromkeys(filter(None, [listed_in, "-" if "-" in named else None]))
            for origin in [sys.stdin.buffer.read() if path == "-" else Path(path).expanduser()]
        ]
        for file in self._files:
            file.first_bytes()  # a wrong path should not have to wait for a large graph

    def read(self, fits: Fits | None) -> list[str]:
        """The source has a say in which column holds them, so it is opened first."""
        targets, get = list(self._named), self._settings.get
        for file in self._files:
            listed = read_id_table(file, column=get("id_column"), sheet=get("sheet"), fits=fits)
            targets, self.listed = targets + listed.ids, self.listed or listed
            for notice in file.notices:
                note(notice)
        return targets
