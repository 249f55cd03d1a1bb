import json
import re
import shlex
import shutil
import signal
import socket
import subprocess
import sys

import httpx
import psutil
import pytest

from stream_app.adapters.processes import LOOPBACK, Child, free_port
from tests.support.chains import TABLE_4
from tests.support.offline import REPLAN, Replay, environment, replan, replan_process
from tests.support.servers import ROOT
from tests.support.service import Worker, wait_for
from tests.unit.test_docs import blocks


def descendants(child):
    return psutil.Process(child.process.pid).children(recursive=True)


def assert_all_end(processes):
    wait_for(lambda: not any(p.is_running() and p.status() != psutil.STATUS_ZOMBIE for p in processes), "the end", 10)


def assert_the_commands_serve_the_demos_network(settings):
    def run(command):
        result = replan(*command.split(), **settings)
        assert result.returncode == 0, result.stderr
        return result.stdout

    wait_for(lambda: json.loads(run("chain show roastery"))["version"] == 7, "the last plan in Redis")
    shown = json.loads(run("chain show roastery"))
    assert (shown["lost_units"] > 0, shown["open_outages"]) == (True, 1)
    assert re.search(r"dock-strike +santos-export", run("chain show roastery --format table"))
    assert '"harbour-traders","green-beans",250' in run("orders roastery --format csv")
    imagined = json.loads(run("what-if roastery --line roaster --days 14"))
    assert (imagined["added_cost"] > 0, imagined["plan"]["warnings"]) == (True, [])
    assert "it starts with the next period" in imagined["assumed"]
    assert sorted(run("plans").splitlines()) == sorted(run("replay --from-kafka").splitlines())
    for output in ("table", "csv"):
        assert {"paper:1", "roastery:5"} <= set(re.findall(r"\w+:\d", run(f"plans --format {output}")))


def test_the_demo_shows_table_5_keeps_a_dashboard_and_leaves_nothing_after_ctrl_c():
    with Child("The demo", [*REPLAN, "demo", "--keep"], environment(kafka_password="ignored")) as demo:
        demo.wait_until(lambda: "Ctrl-C" in demo.output, "start", 120)
        plans = [line.encode() for line in demo.output.splitlines() if line.startswith("{")]
        assert plans == Replay.of_paper_chain(*TABLE_4).published["paper"]

        with httpx.Client(base_url=re.search(r"http://\S+", demo.output)[0], trust_env=False, timeout=60) as http:
            assert {chain["chain_id"] for chain in http.get("v1/chains").json()["chains"]} == {"paper", "dated-example"}
            imagined = {"material": "rm-1", "duration_years": 0.1, "cycles_since_previous": 1}
            assert http.post("v1/chains/paper/what-if", json=imagined).is_success
        exported = dict(re.findall(r"REPLAN_(\w+)=(\S+)", demo.output))
        assert_the_commands_serve_the_demos_network(exported)
        started = descendants(demo)
        assert {c.laddr.ip for p in started for c in p.net_connections() if c.status == "LISTEN"} == {LOOPBACK}
        demo.process.send_signal(signal.SIGINT)
        assert demo.process.wait(30) == 0
        assert_all_end(started)


def test_ctrl_c_while_the_demo_starts_leaves_nothing_either():
    with Child("The demo", [*REPLAN, "demo"], environment()) as demo:
        demo.wait_until(lambda: len(descendants(demo)) == 3, "start its worker")
        started = descendants(demo)
        demo.process.send_signal(signal.SIGINT)
        assert demo.process.wait(30) == 130
        assert "Traceback" not in demo.output
        assert_all_end(started)


def follow_the_tutorial(folder, variables):
    """Its steps with a running service, as they are typed."""

    def run(commands):
        script = f'replan() {{ {shlex.join(REPLAN)} "$@"; }}\n{commands}'
        result = subprocess.run(
            ["sh", "-ec", script], cwd=folder, env=variables | {"PYTHONPATH": str(ROOT)}, capture_output=True, text=True
        )
        assert result.returncode == 0, result.stderr
        return result.stdout

    shutil.copytree(ROOT / "examples", folder / "examples")
    (folder / "strike.csv").write_text(blocks("tutorial", "csv strike.csv")[0])
    publishing, resolving = blocks("tutorial", "sh service")
    assert '"supplier":"harbour-traders"' in run(publishing)
    with Child("The buyer", [sys.executable, ROOT / "examples/network_subscriber.py"], variables) as buyer:
        run(resolving)
        buyer.wait_until(lambda: re.search(r"roastery:4(?s:.*)05-25: start \S+ of import-beans", buyer.output), "order")


@pytest.mark.slow
def test_the_examples_and_the_tutorial_run_against_replan_local(tmp_path):
    kafka, redis = free_port(), free_port()
    settings = {"kafka": f"{LOOPBACK}:{kafka}", "redis_url": f"redis://{LOOPBACK}:{redis}/0"}
    variables = environment(**settings)
    with Child("local", [*REPLAN, "local", "--kafka-port", str(kafka), "--redis-port", str(redis)]) as local:
        local.wait_until(lambda: "Running" in local.output, "start")
        assert replan("chain", "apply", "examples/chain.yaml", **settings).returncode == 0
        with (
            Worker(settings),
            Child("The subscriber", [sys.executable, ROOT / "examples/subscriber.py"], variables) as subscriber,
            Child("The monitor", [sys.executable, ROOT / "examples/monitor.py"], variables) as monitor,
            Child("plans", [*REPLAN, "plans", "--follow"], variables) as follower,
        ):
            assert monitor.process.wait(60) == 0, monitor.output
            subscriber.wait_until(lambda: "bakery:2" in subscriber.output, "show the revised plan", 90)
            assert "The outage of flour, oats holds up cycle" in subscriber.output
            follower.wait_until(lambda: '"event_id":"mill-fire-2"' in follower.output, "show the revised plan")

            follow_the_tutorial(tmp_path, variables)
            follower.wait_until(lambda: '"plan_id":"roastery:4"' in follower.output, "show the network's plan")
            assert "Published network roastery" in replan("chain", "apply", "examples/network.yaml", **settings).stderr

        taken = replan_process("local", "--kafka-port", kafka, "--redis-port", 0)
        assert (taken.returncode, "Choose another with --kafka-port" in taken.stderr) == (2, True)
        started = descendants(local)
    assert_all_end(started)


@pytest.mark.parametrize(
    ("command", "server", "is_silent"),
    [("plans", "Kafka", False), ("export", "Kafka", True), ("serve", "Redis", False), ("chain show x", "Redis", True)],
)
def test_an_unreachable_server_gives_one_line(command, server, is_silent):
    with socket.socket() as nobody:
        nobody.bind((LOOPBACK, 0))
        if is_silent:
            nobody.listen()
        address = f"{LOOPBACK}:{nobody.getsockname()[1]}"
        result = replan_process(*command.split(), kafka=address, redis_url=f"redis://:hunter2@{address}", http="off")
    [line] = result.stderr.splitlines()
    assert (result.returncode, line.startswith(f"Cannot use {server} at {address}")) == (2, True)
    assert "hunter2" not in line
