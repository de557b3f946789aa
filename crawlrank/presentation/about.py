"""What a file says of itself, so that it is understood away from the run that made it."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

from ..crawler.spelling import printable
from ..crawler.units import listed
from ..results import Provenance
from .figures import day_of

_NAME_CHARACTERS = 90


@dataclass(frozen=True)
class About:
    """A question, and where and when it was answered."""

    question: str  # the measure and the accounts
    provenance: Provenance
    starts: Sequence[str] = ()
    read_from: str | None = None
    ending: str = ""  # why the run ended, if it left something undone

    @property
    def setting(self) -> str:
        """The viewpoint, the network and the date."""
        seen = f"Seen from {listed(self.starts)}. " * bool(self.starts)
        where = self.provenance.source or self.provenance.network or "not recorded"
        when = ""
        if day := self.read_from or self.provenance.made:
            when = f", {'as of' if self.read_from else 'computed on'} {day_of(day)}"
        return printable(f"{seen}Network: {where}{when}.")

    @property
    def file_name(self) -> str:
        """Without a suffix. It has nothing that a file system or a header could mistake."""
        words = re.findall(r"[a-z0-9]+(?:\.[a-z0-9]+)*", self.question.lower().replace(",", ""))
        name = "-".join(each for each in words if each not in ("of", "the", "and", "in"))
        day = (self.read_from or self.provenance.made or "")[:10]
        return "-".join(filter(None, [name[:_NAME_CHARACTERS].strip("-."), day]))

    def __str__(self) -> str:
        return f"{self.question}. {self.setting} {self.ending}".strip()
