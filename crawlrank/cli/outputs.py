"""Where a command's results go: the screen, JSON and files."""

import shlex
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import combinations
from pathlib import Path

from ..config import Values
from ..crawler.errors import InputError
from ..crawler.files.lists import IdTable
from ..crawler.spelling import printable
from ..crawler.units import counted
from ..presentation.community import FORMATS, CommunityView
from ..presentation.pictures import svg_file
from ..presentation.sheet import NO_SUCH_ACCOUNT, check_fits_workbook, sheet_file
from ..presentation.tables import results_csv
from ..presentation.view import View
from ..results import ExactResult, Provenance, Result, as_result, in_order
from ..runs.plan import Outcome
from ..service.page.report import community_report, report_html
from . import flags
from .display import show_notes, show_one, show_ranking, show_run
from .output_files import OutputFile
from .process import print_json
from .screen import note, say, show_table

HEAD = 20  # the rows that are shown of a long ranking; they fit a window of 24 lines
LONG = 50  # a ranking of up to so many rows is shown whole

_READABLE = ".xlsx", ".csv", ".html", ".svg"
COMMUNITY_FORMATS = FORMATS | {".html": lambda view: community_report(view).encode()}
_NOT_CSV = ".xlsx .xls .xlsm .ods .html .htm .svg .png .pdf .json .jsonl .parquet .feather .tsv"
_NOT_CSV += " .gexf .graphml"


@dataclass(frozen=True)
class Outputs:
    """The flags about output."""

    as_json: bool
    csv: OutputFile | None
    report: OutputFile | None
    out: OutputFile | None
    verbose: bool
    all_rows: bool

    @classmethod
    def take(
        cls, settings: Values, inputs: Sequence[str | None], formats: Sequence[str] = _READABLE
    ) -> "Outputs":
        """Remove those flags from the settings, and refuse files that may not be written."""
        as_json = settings.pop("as_json")
        csv, report, out = paths = [settings.pop(k, None) for k in ("csv_path", "report", "out")]
        if as_json + [str(csv), str(report)].count("-") > 1:
            raise InputError("Only one of --json, --csv and --report can go to stdout.")
        if out and out.suffix.lower() not in formats:
            raise InputError(
                f"--out takes the format from the end of the name, and {out} has none that it "
                f"knows. End it in {', '.join(formats[:-1])} or {formats[-1]}."
            )
        if csv and (suffix := csv.suffix.lower()) in _NOT_CSV.split():
            cure = f"Use --out {csv}" if suffix in formats else "End the name in .csv"
            raise InputError(f"--csv writes CSV, but {csv} names another format. {cure}.")
        csv, report, out = (path and OutputFile(path, inputs) for path in paths)
        verbose, all_rows = (settings.pop(key, False) for key in ("verbose", "all_rows"))
        self = cls(as_json, csv, report, out, verbose, all_rows)
        if any(one.is_same_as(other) for one, other in combinations(self.files, 2)):
            raise InputError("Two outputs have the same name. Give each its own.")
        return self

    @property
    def files(self) -> list[OutputFile]:
        """Those that are to be written."""
        return [each for each in (self.csv, self.report, self.out) if each]

    @property
    def table(self) -> Path | None:
        """A file that gets every result."""
        file = self.out if self.gives_back_rows else self.csv
        return file.name if file else None

    @property
    def gives_back_rows(self) -> bool:
        """Whether a spreadsheet is written."""
        return self._format in _READABLE[:2]

    @property
    def _format(self) -> str:
        return self.out.name.suffix.lower() if self.out else ""

    @property
    def _uses_stdout(self) -> bool:
        return self.as_json or any(str(each.name) == "-" for each in self.files)

    def prepare_for(self, listed: IdTable | None) -> bool:
        """Whether a list is given back, so that a missing account is no error, but gets a note.

        A list that could not be given back whole is refused here, before the crawl.
        """
        if listed and self._format == ".xlsx":
            check_fits_workbook([listed.titles, *listed.rows])
        return listed is not None and self.gives_back_rows

    def deliver(
        self,
        outcome: Outcome,
        listed: IdTable | None,
        *,
        named: int,
        db: str | None,
        missing: str = NO_SUCH_ACCOUNT,
    ) -> None:
        """Give a run's results, of which the user asked for `named` by name or by number."""
        results, view = outcome.results, View(outcome.results, provenance=outcome.provenance)
        if not self._uses_stdout:
            self._show(view, named, _replay_command(results[0], db))
            show_run(view, verbose=self.verbose)
        self._write(results, listed, view)
        if self.report:
            self.report.write(report_html(outcome).encode())
        self._write_out(outcome, listed, missing)
        show_notes(view, verbose=self.verbose)

    def deliver_exact(
        self,
        results: Sequence[ExactResult],
        listed: IdTable | None,
        *,
        named: int,
        total: int,
        provenance: Provenance,
    ) -> None:
        """Give exact scores. There are `total`, of which `results` may be only the highest."""
        highest = in_order(results)
        view = View(highest, total, provenance)
        if not self._uses_stdout:
            self._show(view, named, None)
            first = results[0]
            score = f"The score itself is {first.score:.10g}. " * (total == 1)
            size = f"The graph has {first.nodes:,} accounts and {first.arcs:,} follows."
            say(score + size, style="dim")
        self._write(results, listed, view)
        if self.out:
            ranked = [as_result(each, rank) for rank, each in enumerate(highest, 1)]
            self._write_out(Outcome(ranked, provenance=provenance), listed, NO_SUCH_ACCOUNT)
        show_notes(view, verbose=True)

    def deliver_community(self, view: CommunityView) -> None:
        """Give a community's members, and the accounts that are suggested for it."""
        if not self._uses_stdout:
            is_whole = self.all_rows or len(view.members) <= LONG
            say(view.title, style="bold")
            rows = len(view.members) if is_whole else HEAD
            show_table(view.member_columns(range(1, rows + 1)))
            if not is_whole:
                say(f"These are the first {HEAD}. Add --all to list them all, or --out FILE.")
            say("")
            say(view.suggestions_title, style="bold")
            if view.suggested:
                show_table(view.suggested_columns())
            say(f"That took {counted(view.accounts[0].requests, 'request')}.", style="dim")
        for account in view.accounts if self.as_json else ():
            print_json(account.to_dict())
        if self.csv:
            self.csv.write(view.csv().encode())
        for file, suffix in ((self.report, ".html"), (self.out, self._format)):
            if file:
                file.write(COMMUNITY_FORMATS[suffix](view))
        for warning in view.warnings:
            note(warning)
        if view.reason:
            say(f"{view.reason} To go on from here, repeat the command.", stderr=True, style="bold")

    def _show(self, view: View, named: int, replay: str | None) -> None:
        if (total := view.total) == 1:
            show_one(view.accounts[0])
            return
        whole = self.all_rows or total <= max(LONG, 0 if self.table else named)
        show_ranking(view, None if whole else HEAD)
        if whole:
            return
        head = f"These are the first {HEAD} of {total:,}."
        if self.table:
            say(f"{head} All are in {self.table}.")
        elif replay:
            say(f"{head} This writes them all, with no request:")
            print(printable(f"  {replay} --csv ranking.csv"), flush=True)  # one line, to be copied
        else:
            say(f"{head} Add --all to list them all, or --csv FILE to write them.")

    def _write(
        self, results: Sequence[Result] | Sequence[ExactResult], listed: IdTable | None, view: View
    ) -> None:
        for result in results if self.as_json else ():
            print_json(result.to_dict())
        if self.csv:
            self.csv.write(results_csv(results, listed, view.about).encode())

    def _write_out(self, outcome: Outcome, listed: IdTable | None, missing: str) -> None:
        if self.out is None:
            return
        results, view = outcome.results, View(outcome.results, provenance=outcome.provenance)
        match self._format:
            case ".html":
                content = report_html(outcome).encode()
            case ".svg":
                content = svg_file(results, view.about).encode()
            case suffix:
                content = sheet_file(view, listed, missing, suffix)
        self.out.write(content)


def _replay_command(result: Result, db: str | None) -> str | None:
    if db is None or result.run_id is None:
        return None
    where = "" if db == flags.DEFAULT_DB else f" --db {shlex.quote(db)}"
    return f"crawlrank replay{where} --run {result.run_id}"
