"""The tests pass whichever of Java, Docker, Redis and Chromium a machine has, and say what they skipped."""

import shutil
import subprocess
import sys
from contextlib import ExitStack
from unittest import mock

import docker
import pytest

from tests.conftest import need_kafka_jars
from tests.support.offline import environment
from tests.support.servers import ROOT, NoApacheKafka, kafka_container, start_container

SECURED = "tests/integration/test_secured_servers.py"


def run_tests(folder, *arguments, programs=()):
    """On a machine that has only `programs`."""
    for name in programs:
        (folder / name).symlink_to(shutil.which(name))
    variables = {name: value for name, value in environment().items() if not name.startswith("PYTEST_")}
    variables |= {"PATH": str(folder), "DOCKER_HOST": f"unix://{folder}/none", "CI": ""}
    command = [sys.executable, "-m", "pytest", "-q", "-p", "no:cacheprovider", f"--basetemp={folder}/tmp", *arguments]
    result = subprocess.run(command, cwd=ROOT, env=variables, capture_output=True, text=True, check=False)
    assert result.returncode == 0, result.stdout[-5000:] + result.stderr
    return result.stdout.partition("not tested on this machine")[2].partition("short test summary")[0]


def test_a_machine_with_nothing_installed_is_told_what_it_lacks(tmp_path):
    skipped = run_tests(tmp_path, SECURED, "tests/e2e/test_dashboard.py")
    assert all(what in skipped for what in ("Java 17 is not installed", "a redis-server with TLS", "Chromium"))


@pytest.mark.slow
@pytest.mark.timeout(900)
def test_every_test_of_the_servers_passes_or_is_skipped_with_nothing_installed(tmp_path):
    skipped = run_tests(tmp_path, "tests/integration", "tests/e2e", f"--ignore={__file__}")
    assert "needs Apache Kafka: no Docker engine runs, and Java 17 is not installed" in skipped


@pytest.mark.slow
def test_java_without_redis_skips_only_the_test_of_redis_over_tls(tmp_path):
    need_kafka_jars()
    [line] = [line for line in run_tests(tmp_path, SECURED, programs=["java"]).splitlines() if "skipped" in line]
    assert "1 skipped: needs a redis-server with TLS" in line


def test_the_container_can_keep_transactions_on_its_one_broker():
    with mock.patch("testcontainers.core.container.DockerClient"):
        variables = kafka_container().env
    names = ("REPLICATION_FACTOR", "MIN_ISR")
    assert [variables[f"KAFKA_TRANSACTION_STATE_LOG_{name}"] for name in names] == ["1", "1"]


def test_an_engine_that_cannot_run_the_image_counts_as_none():
    with (
        mock.patch("docker.from_env"),
        mock.patch("tests.support.servers.kafka_container", side_effect=docker.errors.ImageNotFound("offline")),
        pytest.raises(NoApacheKafka, match="Docker could not run"),
    ):
        start_container(ExitStack())
