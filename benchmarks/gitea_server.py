"""A real Gitea on loopback, filled from a graph. Node 17 is the user u17.

The program is looked for on PATH and in .venv/gitea, where `make gitea` puts it.
"""

import json
import os
import shutil
import subprocess
import time
from contextlib import contextmanager, suppress
from pathlib import Path
from tempfile import TemporaryDirectory
from urllib.request import ProxyHandler, Request, build_opener

from crawlrank.crawler.graph import Graph

from .processes import free_port

PROGRAM = shutil.which("gitea") or shutil.which(Path(__file__).parents[1] / ".venv/gitea/bin/gitea")
HOW_TO_GET_IT = "Gitea is not installed. `make gitea` fetches it from conda-forge with micromamba."

_SETTINGS = """
[server]
HTTP_ADDR = 127.0.0.1
HTTP_PORT = {port}
OFFLINE_MODE = true
DISABLE_SSH = true
[database]
DB_TYPE = sqlite3
PATH = {folder}/gitea.db
SQLITE_JOURNAL_MODE = WAL
[security]
INSTALL_LOCK = true
PASSWORD_HASH_ALGO = pbkdf2$1$16
[cron.update_checker]
ENABLED = false
[log]
LEVEL = Warn
"""
_PASSWORD = "a long password"
_START_SECONDS = 60


class Gitea:
    """Its administrator is private, and so is no part of the network."""

    def __init__(self, folder):
        port = free_port()
        self.url = f"http://127.0.0.1:{port}"
        self._folder, self._process = folder, None
        self._open = build_opener(ProxyHandler({})).open
        # Gitea refuses to run as root, and another user may not be able to reach the program.
        self._user = "nobody" if os.geteuid() == 0 else None
        shutil.copy(PROGRAM, folder / "gitea")
        (folder / "app.ini").write_text(_SETTINGS.format(port=port, folder=folder))
        for path in (folder, folder / "app.ini") if self._user else ():
            shutil.chown(path, self._user)
        self._run("migrate")
        names = "--username", "boss", "--email", "boss@example.org", "--password", _PASSWORD
        self._run("admin", "user", "create", "--admin", *names)
        self.admin_token = self.token("boss", "all")

    def _popen(self, *words, **more):
        folder = self._folder
        command = [folder / "gitea", "--work-path", folder, "--config", folder / "app.ini", *words]
        environment = {"HOME": str(folder), "PATH": "/usr/bin:/bin", "USER": self._user or "tester"}
        return subprocess.Popen(command, cwd=folder, user=self._user, env=environment, **more)

    def _run(self, *words):
        with self._popen(*words, stdout=subprocess.PIPE, text=True) as process:
            output = process.stdout.read()
        assert process.returncode == 0, output
        return output

    def token(self, login, scope="read:user"):
        """A new token of a user."""
        whose = "--username", login, "--token-name", str(time.time_ns()), "--scopes", scope
        return self._run("admin", "user", "generate-access-token", "--raw", *whose).split()[-1]

    def start(self):
        self._process = self._popen("web", stdout=subprocess.DEVNULL)
        deadline = time.monotonic() + _START_SECONDS
        while self._process.poll() is None and time.monotonic() < deadline:
            with suppress(OSError):
                return self.call("GET", "/version")["version"]
            time.sleep(0.1)
        raise RuntimeError("Gitea did not start.")

    def stop(self):
        if self._process:
            self._process.kill()
            self._process.wait()

    def call(self, method, path, body=None, *, as_user=None):
        """A request by the administrator, who may act as any user."""
        headers = {"Authorization": f"token {self.admin_token}", "Content-Type": "application/json"}
        headers |= {"Sudo": as_user} if as_user else {}
        data = json.dumps(body).encode() if body else None
        with self._open(Request(f"{self.url}/api/v1{path}", data, headers, method=method)) as reply:
            return json.loads(reply.read() or "null")

    def add_user(self, login):
        """Returns the new user's id."""
        user = {"username": login, "email": f"{time.time_ns()}@example.org", "password": _PASSWORD}
        return str(self.call("POST", "/admin/users", user | {"must_change_password": False})["id"])

    def follow(self, follower, followed):
        self.call("PUT", f"/user/following/{followed}", as_user=follower)

    def set_visibility(self, login, visibility):
        self.call("PATCH", f"/admin/users/{login}", {"login_name": login, "visibility": visibility})

    def rename(self, old, new):
        self.call("POST", f"/admin/users/{old}/rename", {"new_username": new})

    def fill(self, graph):
        """Add a graph's users and follows, and return the users' ids."""
        assert not graph.arcs.diagonal().any(), "Gitea lets no user follow itself."
        ids = [self.add_user(f"u{node}") for node in range(graph.nodes)]
        for follower, followed in zip(*graph.arcs.nonzero(), strict=True):
            self.follow(f"u{follower}", f"u{followed}")
        return ids

    def add_outsiders(self, *, followed_by, following):
        """Add the organisation club and the private user hermit, with follows to and from nodes."""
        self.call("POST", "/orgs", {"username": "club"})
        self.add_user("hermit")
        for node in followed_by:
            self.follow(f"u{node}", "club")
            self.follow(f"u{node}", "hermit")
        for node in following:
            self.follow("hermit", f"u{node}")
        self.set_visibility("hermit", "private")


def without_loops(graph):
    tails, heads = graph.arcs.nonzero()
    return Graph.from_arcs(tails[tails != heads], heads[tails != heads], graph.nodes)


@contextmanager
def running_gitea():
    """A new server, of which nothing is left afterwards."""
    with TemporaryDirectory() as folder:
        gitea = Gitea(Path(folder))
        try:
            gitea.version = gitea.start()
            gitea.set_visibility("boss", "private")
            yield gitea
        finally:
            gitea.stop()
