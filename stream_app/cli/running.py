"""`replan demo`, `local` and `serve`."""

import signal
import sys
import time
from collections.abc import Iterable
from contextlib import suppress
from typing import TYPE_CHECKING, Annotated

import typer

from stream_app.cli import options as opt
from stream_app.cli.output import say
from stream_app.cli.plan_output import write_plans

if TYPE_CHECKING:
    from stream_app.adapters.processes import Child

_STOP_SIGNALS = (signal.SIGINT, signal.SIGTERM, signal.SIGHUP)


def demo(
    keep: Annotated[
        bool, typer.Option("--keep", help="Add a dated chain and a network, and keep running for the dashboard.")
    ] = False,
    output: opt.FormatOption = None,
    detail: opt.DetailOption = False,
) -> None:
    """Start embedded servers and a worker, publish the paper's Table 4, and show the plans that come back.

    Example: `replan demo --keep`
    """
    from stream_app.cli.demo import running_demo

    _interrupt_on_stop_signals()
    say("Starting a broker, Redis and a worker, and publishing the paper's Table 4.")
    with running_demo() as running:
        write_plans(running.plan_table_4(), output, detail=detail)
        sys.stdout.flush()
        if keep:
            running.plan_dated_example()
            running.plan_example_network()
            say(f"Dashboard: http://{running.settings.http}/")
            say(f"For other commands: export {running.exports}")
            _run_until_interrupted(running.children)


def local(
    kafka_port: Annotated[int, typer.Option(min=0, max=65535, help="0 takes a free port.")] = 9092,
    redis_port: Annotated[int, typer.Option(min=0, max=65535, help="0 takes a free port.")] = 6379,
) -> None:
    """Run an embedded broker and Redis on loopback. They keep nothing when they stop.

    Example: `replan local`, and then `replan serve` in another terminal
    """
    from stream_app.adapters.embedded import local_servers

    _interrupt_on_stop_signals()
    with local_servers(kafka_port, redis_port) as servers:
        say(f"Running: REPLAN_KAFKA={servers.kafka} REPLAN_REDIS_URL={servers.redis_url}")
        _run_until_interrupted(servers.children)


def serve() -> None:
    """Run a worker, with the API and dashboard on REPLAN_HTTP. Start more to share the partitions.

    Example: `REPLAN_KAFKA=127.0.0.1:9092 REPLAN_REDIS_URL=redis://127.0.0.1:6379/0 replan serve`
    """
    from stream_app.service.logs import configure_logging
    from stream_app.service.worker import run_worker
    from stream_app.settings import load_settings
    from stream_app.web.server import web_server

    settings = load_settings()
    configure_logging(settings)
    with web_server(settings) as start_web:
        raise typer.Exit(run_worker(settings, start_web))


def _interrupt_on_stop_signals() -> None:
    """The first signal unwinds the command, which stops its children. Later ones must not cut that short."""

    def interrupt(*_: object) -> None:
        for number in _STOP_SIGNALS:
            signal.signal(number, signal.SIG_IGN)
        raise KeyboardInterrupt

    for number in _STOP_SIGNALS:
        signal.signal(number, interrupt)


def _run_until_interrupted(children: Iterable["Child"]) -> None:
    with suppress(KeyboardInterrupt):
        say("Press Ctrl-C to stop.")
        while True:
            for child in children:
                child.check_running()
            time.sleep(0.2)
