import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from crawlrank import __version__
from tests.support import ROOT

FOLDERS = ["crawlrank", "crawler", "estimator", "storage"]
SCRIPT = """import asyncio, crawlrank
print(crawlrank.__file__, asyncio.run(crawlrank.estimate("1", "generated:50")).status)
"""


def test_the_version_is_the_same_wherever_it_is_written():
    assert f'version = "{__version__}"' in (ROOT / "pyproject.toml").read_text()
    assert f"version: {__version__}\n" in (ROOT / "CITATION.cff").read_text()


def run(*command, **how):
    ran = subprocess.run(command, capture_output=True, text=True, **how)
    assert ran.returncode == 0, ran.stderr
    return ran.stdout


def copy_the_project(*, symlinks):
    left_out = shutil.ignore_patterns("__pycache__", *([] if symlinks else FOLDERS))
    for folder in FOLDERS:
        shutil.copytree(ROOT / folder, f"copy/{folder}", symlinks=True, ignore=left_out)
    for name in ("pyproject.toml", "README.md", "LICENSE"):
        shutil.copy(ROOT / name, "copy")


def wheel():
    """It is built from a copy without the symlinks, as a checkout on Windows would be."""
    copy_the_project(symlinks=False)
    run(sys.executable, "-m", "build", "--wheel", "--no-isolation", "--outdir", ".", "copy")
    return next(Path().glob("*.whl"))


def git_url():
    copy_the_project(symlinks=True)
    git = "git", "-C", "copy", "-c", "user.name=Test", "-c", "user.email=test@example.org"
    for words in (["init"], ["add", "."], ["commit", "--message", "Add everything"]):
        run(*git, *words)
    return f"git+{Path('copy').absolute().as_uri()}"


def files_in(folder):
    return {path.relative_to(folder).as_posix() for path in Path(folder).rglob("*.*")}


@pytest.mark.slow
@pytest.mark.parametrize("package", [wheel, git_url])
def test_an_installation_holds_everything_and_works_beside_a_users_crawler_py(package, monkeypatch):
    for name in [name for name in os.environ if name.startswith("GIT_")]:
        monkeypatch.delenv(name)
    monkeypatch.setenv("GIT_CONFIG_GLOBAL", os.devnull)
    site = Path("site").absolute()
    offline = "--no-index", "--no-deps", "--no-build-isolation", "--disable-pip-version-check"
    into_site = "--target", site, "--no-cache-dir", "--no-compile"
    run(sys.executable, "-m", "pip", "--isolated", "install", *offline, *into_site, package())
    packaged = {name for name in files_in("copy") if name.split("/")[0] in FOLDERS}
    assert files_in(site / "crawlrank") == {name.removeprefix("crawlrank/") for name in packaged}
    assert set(os.listdir(site)) == {"bin", "crawlrank", f"crawlrank-{__version__}.dist-info"}

    Path("storage").mkdir()
    Path("crawler.py").write_text(SCRIPT)
    monkeypatch.setenv("PYTHONPATH", str(site))
    assert run(sys.executable, "crawler.py").split() == [f"{site}/crawlrank/__init__.py", "exact"]
    shown = run(site / "bin/crawlrank", "estimate", "1", "--source", "generated:5", "--json")
    assert json.loads(shown)["status"] == "exact"
