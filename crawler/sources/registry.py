"""The kinds of source that have a server. Each is found in its own file of this folder."""

import pkgutil
from functools import cache
from importlib import import_module

from .base import HttpSource


@cache
def http_sources() -> dict[str, type[HttpSource]]:
    """Each class that declares `names`, under all of them."""
    files = pkgutil.iter_modules(import_module(__package__).__path__)
    modules = (import_module(f"{__package__}.{file.name}") for file in files)
    return {
        name: each
        for module in modules
        for each in vars(module).values()
        if isinstance(each, type) and issubclass(each, HttpSource)
        for name in vars(each).get("names", ())
    }


def networks() -> list[str]:
    """The kinds that need no description, and so may be given as a source by their name."""
    return sorted(name for name, source in http_sources().items() if source.network)
