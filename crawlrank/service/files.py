"""The files that can be downloaded of a job. Each says what it is about, and has every result."""

from collections.abc import Sequence

import msgspec

from ..presentation.community import FORMATS, CommunityView
from ..presentation.sheet import NO_SUCH_ACCOUNT, sheet_file
from ..presentation.tables import results_csv
from ..presentation.view import View
from ..results import Result
from .excerpts import for_job
from .models import Job, RefusalError, Table
from .page.report import job_report
from .summary import about, provenance_of
from .uploads import as_listed

MEDIA_TYPES = {
    ".csv": "text/csv",
    ".json": "application/json",
    ".html": "text/html",
    ".xlsx": "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet",
    ".gexf": "application/xml",
    ".graphml": "application/xml",
}


def file_of(job: Job, results: Sequence[Result], suffix: str) -> bytes:
    """`results` are all that the job has ranked."""
    made, results = provenance_of(job), for_job(job, results)
    if suffix == ".json":
        found = {"accounts": job.accounts} if job.community else {"results": results}
        content = msgspec.json.encode({"about": str(about(job)), "provenance": made, **found})
        return msgspec.json.format(content)
    if suffix == ".html" and (results or job.accounts):
        return job_report(job, results).encode()
    if job.accounts:
        view = CommunityView(job.accounts, made)
        return view.csv().encode() if suffix == ".csv" else FORMATS[suffix](view)
    if suffix == ".csv":
        listed = as_listed(job.table) if job.table else None
        return results_csv(results, listed, about(job), with_missing=not job.unfinished).encode()
    if suffix in (".gexf", ".graphml"):
        raise RefusalError(409, "The job has read no community. Wait, or submit one that does.")
    if job.unfinished or not results:
        raise RefusalError(409, "The job has not ended with results. Wait, or continue it.")
    listed = as_listed(job.table or Table([], [[name] for name in job.targets], 0))
    return sheet_file(View(results, job.ranked, made), listed, NO_SUCH_ACCOUNT, suffix)
