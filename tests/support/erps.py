"""A real PostgreSQL, and a real Tryton in an environment of its own."""

import os
import shutil
import subprocess
import sys
import tempfile
from contextlib import contextmanager
from pathlib import Path

from stream_app.adapters.processes import LOOPBACK, Child, free_port
from tests.support.servers import ROOT

PASSWORD = "s3cret-of-the-test"
TRYTON = ROOT / ".venv-tryton" / "bin"


def postgres_programs():
    """Debian keeps them off the PATH."""
    found = shutil.which("initdb") or max(Path("/usr/lib/postgresql").glob("*/bin/initdb"), default=None)
    return found and Path(found).resolve().parent


@contextmanager
def postgres():
    """Yields its port. Its user is `owner`."""
    programs, port = postgres_programs(), free_port()
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "password").write_text(PASSWORD)
        # PostgreSQL refuses to run as root.
        as_user = []
        if os.geteuid() == 0:
            shutil.chown(folder, 65_534)
            as_user = [sys.executable, "-c", "import os, sys; os.setuid(65534); os.execv(sys.argv[1], sys.argv[1:])"]
        create = [programs / "initdb", "-NU", "owner", "-A", "scram-sha-256", "-E", "UTF8", "--locale=C"]
        create += [f"--pwfile={folder}/password", f"{folder}/data"]
        subprocess.run([*as_user, *create], check=True, capture_output=True, cwd=folder)
        serve = [programs / "postgres", "-D", f"{folder}/data", "-h", LOOPBACK, "-p", port, "-k", folder]
        with Child("PostgreSQL", [*as_user, *map(str, serve)]) as server:
            server.wait_until(lambda: "ready to accept connections" in server.output, "start")
            yield port


@contextmanager
def tryton(folder):
    """Yields its address. Its database is erp.sqlite in `folder`."""
    requirements, installed = ROOT / "examples/tryton/requirements.txt", TRYTON.parent / "installed.txt"
    if not installed.exists() or installed.read_text() != requirements.read_text():
        subprocess.run([sys.executable, "-m", "venv", TRYTON.parent], check=True)
        subprocess.run([TRYTON / "pip", "install", "-qr", requirements], check=True)
        shutil.copy(requirements, installed)
    port, settings = free_port(), folder / "trytond.conf"
    settings.write_text(f"[database]\nuri = sqlite://\npath = {folder}\n[web]\nlisten = {LOOPBACK}:{port}\n")
    (folder / "password").write_text(PASSWORD)
    (folder / "erp.sqlite").touch()
    create = [TRYTON / "trytond-admin", "-c", settings, "-d", "erp", "-p", "--email", "admin@example.org"]
    create += ["--activate-dependencies", "-u", "purchase", "sale", "production"]
    subprocess.run(create, env=os.environ | {"TRYTONPASSFILE": str(folder / "password")}, check=True)
    with Child("Tryton", [str(TRYTON / "trytond"), "-c", str(settings)]) as server:
        server.wait_for_port(port)
        yield f"http://admin:{PASSWORD}@{LOOPBACK}:{port}/erp/rpc/"
