import datetime as dt
import os
import pwd
import shutil
import socket
import subprocess
import tempfile
from itertools import count
from pathlib import Path

import polars as pl
import psycopg
import pytest

_numbers = count()


def _postgres_folder():
    packaged = sorted(Path("/usr/lib/postgresql").glob("*/bin/initdb"))
    initdb = packaged[-1] if packaged else shutil.which("initdb")
    if not initdb:
        pytest.skip("PostgreSQL is not installed")
    return Path(initdb).resolve().parent


@pytest.fixture(scope="session")
def cluster():
    """The URL of a temporary PostgreSQL server on loopback."""
    programs = _postgres_folder()
    with tempfile.TemporaryDirectory() as folder, socket.socket() as probe:
        who = {}
        if os.geteuid() == 0:  # PostgreSQL refuses to run as root
            nobody = pwd.getpwnam("nobody")
            os.chown(folder, nobody.pw_uid, nobody.pw_gid)
            who = {"user": nobody.pw_uid, "group": nobody.pw_gid, "extra_groups": []}

        def run(program, *arguments):
            command = [programs / program, "-D", "data", *arguments]
            subprocess.run(command, cwd=folder, check=True, stdout=subprocess.DEVNULL, **who)

        run("initdb", "-U", "analyst", "-A", "trust", "-E", "UTF8", "--no-locale", "--no-sync")
        probe.bind(("127.0.0.1", 0))
        port = probe.getsockname()[1]
        probe.close()
        options = f"-h 127.0.0.1 -p {port} -k '' -c fsync=off"
        run("pg_ctl", "start", "-w", "-l", "log", "-o", options)
        try:
            yield f"postgresql://analyst:s3cret@127.0.0.1:{port}"
        finally:
            run("pg_ctl", "stop", "-m", "immediate")


@pytest.fixture
def postgres(cluster):
    name = f"test{next(_numbers)}"
    with psycopg.connect(f"{cluster}/postgres", autocommit=True) as connection:
        connection.execute(f"CREATE DATABASE {name}")
    return f"{cluster}/{name}"


@pytest.fixture(params=["sqlite", "postgres"])
def db(request, tmp_path):
    """A database that is still empty."""
    if request.param == "sqlite":
        return str(tmp_path / "база 100%?.db")
    return request.getfixturevalue("postgres")


@pytest.fixture
def table():
    """Makes a table of `values`, `step` days apart from day `first`; day 1 is 1 January 2021."""

    def make(values, first=1, step=1, column="new_cases", region="North", **more):
        days = (first + step * n for n in range(len(values)))
        dates = [dt.date(2020, 12, 31) + dt.timedelta(day) for day in days]
        return pl.DataFrame({"date": dates, "region": region, column: list(values), **more})

    return make
