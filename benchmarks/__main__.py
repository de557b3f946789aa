"""Lists the benchmarks, or runs one: python -m benchmarks [NAME [ARGUMENT...]]

A benchmark is a function. Its parameters are its command line, and its defaults are the samples of
docs/benchmarks.md. It returns a table or several. Those are printed, and go between any markers of
its name there.
"""

import argparse
import inspect
import sys
from pkgutil import resolve_name

from .report import publish

# Only the chosen one is imported, since some measure memory and some need more packages.
BENCHMARKS = {
    "world": "network.model:build",
    "likely-worlds": "likely:worlds",
    "ranges": "ranges:ranges",
    "likely-large": "ranges:large",
    "likely-mastodon": "likely:mastodon",
    "likely-graphs": "likely:graphs",
    "likely-questions": "likely:questions",
    "audience-worlds": "audience:worlds",
    "audience-graphs": "audience:graphs",
    "capped-worlds": "choosing:worlds",
    "capped-graphs": "choosing:graphs",
    "best": "choosing:best",
    "community": "community:suggestions",
    "long-lists": "speed:long_lists",
    "later-questions": "kept:later_questions",
    "sharpening": "likely:sharpening",
    "ageing": "kept:ageing",
    "time-limit": "kept:time_limit",
    "growth": "growth:growth",
    "requests": "compare:methods",
    "real-graphs": "compare:real_graphs",
    "baselines": "compare:baselines",
    "likely-overhead": "compare:overhead",
    "proof-cost": "compare:proof_cost",
    "sketch": "sketch:gain",
    "coverage": "coverage:misses",
    "personalised-proof": "personalised:misses",
    "wrong-counts": "wrong_counts:misses",
    "mutations": "mutations:noticed",
    "networks": "networks:sources",
    "github": "networks:github",
    "gitea": "gitea:crawl",
    "speed": "speed:speed",
    "footprint": "speed:footprint",
    "startup": "speed:startup",
    "files": "files:exact",
    "limits": "limits:limits",
    "service": "service:load",
    "page-speed": "page:page_speed",
    "faults": "faults:faults",
    "upkeep": "faults:upkeep",
    "screenshot": "screenshot:screenshot",
}


def function_of(name):
    return resolve_name(f"benchmarks.{BENCHMARKS[name]}")


def parser_of(name):
    """Keyword-only parameters become flags, of the type of their defaults."""
    function = function_of(name)
    parser = argparse.ArgumentParser(f"python -m benchmarks {name}", description=function.__doc__)
    for each in inspect.signature(function).parameters.values():
        flag = "--" + each.name.replace("_", "-")
        if each.default is False:
            parser.add_argument(flag, action="store_true")
        elif each.kind is each.KEYWORD_ONLY:
            usual = "default: %(default)r"
            parser.add_argument(flag, type=type(each.default), default=each.default, help=usual)
        elif each.annotation == list[str]:
            parser.add_argument(each.name, nargs="+")
        else:
            parser.add_argument(each.name, type=int if each.annotation is int else str)
    return parser


def main(words):
    """Returns the exit status, which is 1 if the benchmark found a fault."""
    if words in ([], ["-h"], ["--help"]):
        print(__doc__)
        for name in BENCHMARKS:
            print(f"{name:20}{function_of(name).__doc__.splitlines()[0]}")
        return 0
    name, *arguments = words
    if name not in BENCHMARKS:
        print(f"No benchmark is called {name}. `python -m benchmarks` lists them.", file=sys.stderr)
        return 2
    found = function_of(name)(**vars(parser_of(name).parse_args(arguments)))
    if found is None:
        return 0
    tables = found if isinstance(found, list) else [found]
    publish(name, "\n\n".join(map(str, tables)))
    return int(any(table.faulty for table in tables))


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
