import os
import shutil
import subprocess
import sys
import zipfile
from pathlib import Path

from crawlrank import __version__
from tests.support import ROOT

FOLDERS = ["crawlrank", "crawler", "estimator", "storage"]
SCRIPT = """import asyncio, crawlrank
print(crawlrank.__file__, asyncio.run(crawlrank.estimate("1", "generated:50")).status)
"""


def test_the_version_is_the_same_wherever_it_is_written():
    assert f'version = "{__version__}"' in (ROOT / "pyproject.toml").read_text()
    assert f"version: {__version__}\n" in (ROOT / "CITATION.cff").read_text()


def test_the_wheel_holds_everything_and_works_beside_a_users_crawler_py():
    """It is built from a copy without the symlinks, as a checkout on Windows would be."""
    for folder in FOLDERS:
        shutil.copytree(
            ROOT / folder, f"copy/{folder}", ignore=shutil.ignore_patterns("__pycache__", *FOLDERS)
        )
    sources = {
        "crawlrank/" + path.relative_to("copy").as_posix().removeprefix("crawlrank/")
        for path in Path("copy").rglob("*.*")
    }
    for name in ("pyproject.toml", "README.md", "LICENSE"):
        shutil.copy(ROOT / name, "copy")
    build = [sys.executable, "-m", "build", "--wheel", "--no-isolation", "--outdir", ".", "copy"]
    subprocess.run(build, check=True, capture_output=True)
    with zipfile.ZipFile(next(Path().glob("*.whl"))) as wheel:
        assert {name for name in wheel.namelist() if ".dist-info" not in name} == sources
        wheel.extractall("site")

    Path("storage").mkdir()
    Path("crawler.py").write_text(SCRIPT)
    site = str(Path("site").absolute())
    output = subprocess.check_output(
        [sys.executable, "crawler.py"], env=os.environ | {"PYTHONPATH": site}
    )
    assert output.decode().split() == [f"{site}/crawlrank/__init__.py", "exact"]
