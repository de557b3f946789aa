"""Where a command's results go: the screen, JSON, a CSV file and a report."""

import shlex
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from ..config import Values
from ..crawler.errors import InputError
from ..crawler.files.ids import IdTable
from ..presentation.escaping import printable
from ..presentation.tables import results_csv
from ..results import ExactResult, Result
from ..runs.plan import Outcome
from ..service.page.report import report_html
from . import flags
from .display import show_notes, show_one, show_ranking, show_run
from .process import check_output, print_json, writing
from .screen import say

HEAD = 20  # the rows that are shown of a long ranking; they fit a window of 24 lines
LONG = 50  # a ranking of up to so many rows is shown whole


@dataclass(frozen=True)
class Outputs:
    """The flags about output."""

    as_json: bool
    csv_path: Path | None
    report: Path | None
    verbose: bool
    all_rows: bool

    @classmethod
    def take(cls, settings: Values, *inputs: str | None) -> "Outputs":
        """Remove those flags from the settings, and refuse files that cannot be written."""
        self = cls(
            settings.pop("as_json"),
            settings.pop("csv_path"),
            settings.pop("report", None),
            settings.pop("verbose", False),
            settings.pop("all_rows", False),
        )
        if self._uses_of_stdout > 1:
            raise InputError("Only one of --json, --csv and --report can go to stdout.")
        for path in (self.csv_path, self.report):
            check_output(path, *inputs)
        return self

    @property
    def _uses_of_stdout(self) -> int:
        return self.as_json + [str(self.csv_path), str(self.report)].count("-")

    def deliver(
        self, outcome: Outcome, listed: IdTable | None, *, named: int, db: str | None
    ) -> None:
        """Give a run's results, of which the user asked for `named` by name or by number."""
        results = outcome.results
        if not self._uses_of_stdout:
            self._show(results, len(results), named, _replay_command(results[0], db))
            show_run(results, verbose=self.verbose)
        self._write(results, listed)
        if self.report:
            with writing(self.report) as file:
                file.write(report_html(outcome).encode())
        show_notes(results, verbose=self.verbose)

    def deliver_exact(
        self, results: Sequence[ExactResult], listed: IdTable | None, *, named: int, total: int
    ) -> None:
        """Give exact scores. There are `total`, of which `results` may be only the highest."""
        if not self._uses_of_stdout:
            self._show(sorted(results, key=lambda each: -each.score), total, named, None)
            first = results[0]
            score = f"The score itself is {first.score:.10g}. " * (total == 1)
            size = f"The graph has {first.nodes:,} accounts and {first.arcs:,} follows."
            say(score + size, style="dim")
        self._write(results, listed)
        show_notes(results, verbose=True)

    def _show(
        self,
        results: Sequence[Result] | Sequence[ExactResult],
        total: int,
        named: int,
        replay: str | None,
    ) -> None:
        if total == 1:
            show_one(results[0])
            return
        whole = self.all_rows or total <= max(LONG, 0 if self.csv_path else named)
        show_ranking(results, None if whole else HEAD)
        if whole:
            return
        head = f"These are the first {HEAD} of {total:,}."
        if self.csv_path:
            say(f"{head} All are in {self.csv_path}.")
        elif replay:
            say(f"{head} This writes them all, with no request:")
            print(printable(f"  {replay} --csv ranking.csv"), flush=True)  # one line, to be copied
        else:
            say(f"{head} Add --all to list them all, or --csv FILE to write them.")

    def _write(
        self, results: Sequence[Result] | Sequence[ExactResult], listed: IdTable | None
    ) -> None:
        for result in results if self.as_json else ():
            print_json(result.to_dict())
        if self.csv_path:
            with writing(self.csv_path) as file:
                file.write(results_csv(results, listed).encode())


def _replay_command(result: Result, db: str | None) -> str | None:
    if db is None or result.run_id is None:
        return None
    where = "" if db == flags.DEFAULT_DB else f" --db {shlex.quote(db)}"
    return f"crawlrank replay{where} --run {result.run_id}"
