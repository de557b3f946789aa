"""The kinds of the warnings that earlier releases stored, which were sentences alone.

These phrases are part of the stored formats. They stay as they are when a warning is reworded.
"""

from .estimator.notices import NoticeKind

_OPENINGS: dict[NoticeKind, tuple[str, ...]] = {
    "assumption": (
        "The guarantee assumes that ",
        "The number of accounts is estimated ",
        "Random draws reach the did:plc accounts ",
        "Jumps reach the did:plc accounts ",
        "A private profile counts as following no one",
    ),
    "too-little": ("Too little was read",),
    "settled": ("The estimate has settled",),
    "time-limit": ("No budget was given, ", "A quick run stops after "),
    "quota": ("The source's daily quota is used up",),
}


def kind_of_old(sentence: str) -> NoticeKind:
    """A sentence that is not known is an oddity, and so is shown in full."""
    if "no guarantee remains" in sentence:
        return "contradiction"
    return next((kind for kind, some in _OPENINGS.items() if sentence.startswith(some)), "oddity")
