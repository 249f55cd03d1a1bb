"""The planner with no server, and the command line."""

import io
import json
import os
import subprocess
import sys
from collections import defaultdict
from contextlib import chdir
from unittest import mock

from stream_app.cli import main
from stream_app.errors import Rejected
from stream_app.messages.decode import decode_event
from stream_app.planner.ledger import Ledger
from tests.support.chains import as_bytes, chain_event, paper_chain
from tests.support.servers import ROOT

REPLAN = [sys.executable, "-m", "stream_app"]


class Replay:
    """Applies events as `replan replay` does. It is the judge of the live service."""

    def __init__(self, *events):
        self.ledger = Ledger()
        self.published = defaultdict(list)
        self.rejections = []
        for event in events:
            self.apply_raw(event)

    @classmethod
    def of_paper_chain(cls, *events, **changes):
        return cls(chain_event(paper_chain(**changes)), *events)

    def apply(self, event):
        """Returns the new plans, parsed."""
        return [json.loads(plan) for plan in self.apply_raw(event)]

    def apply_raw(self, event):
        try:
            content = decode_event(as_bytes(event))
        except Rejected as rejection:
            content = rejection
        plans = []
        for outcome in self.ledger.apply_or_reject(content):
            if outcome.rejection:
                self.rejections.append(outcome.rejection)
            elif outcome.plans:
                self.published[outcome.chain_id] += outcome.plans
                plans += outcome.plans
        return plans

    def plans(self, chain_id="paper"):
        return [json.loads(plan) for plan in self.published.get(chain_id, [])]

    def state(self, chain_id="paper"):
        return self.ledger.states[chain_id]


def subscriber_schedule(plans):
    """The cycles that a subscriber holds after these plans."""
    return {cycle["cycle"]: cycle for plan in plans for cycle in plan["cycles"]}


def environment(**settings):
    """The tests' own, without the developer's settings, and with cached bytecode for a quick start."""
    dropped = ("REPLAN_", "PYTHONDONTWRITEBYTECODE", "FORCE_COLOR")
    inherited = {name: value for name, value in os.environ.items() if not name.startswith(dropped)}
    return inherited | {f"REPLAN_{name.upper()}": str(value) for name, value in settings.items()}


def replan(*arguments, stdin="", **settings):
    """Run a command in this process, which saves importing everything again. Its streams are no terminal."""
    streams = [io.TextIOWrapper(io.BytesIO(data), "utf-8", write_through=True) for data in (stdin.encode(), b"", b"")]
    status = 0
    with (
        mock.patch.multiple(
            sys, argv=["replan", *map(str, arguments)], stdin=streams[0], stdout=streams[1], stderr=streams[2]
        ),
        mock.patch.dict(os.environ, environment(**settings), clear=True),
        chdir(ROOT),
    ):
        try:
            main()
        except SystemExit as exit:
            status = exit.code
    return subprocess.CompletedProcess(
        arguments, status, *(stream.buffer.getvalue().decode() for stream in streams[1:])
    )


def replan_process(*arguments, stdin=None, **settings):
    command = [*REPLAN, *map(str, arguments)]
    return subprocess.run(
        command, input=stdin, env=environment(**settings), cwd=ROOT, capture_output=True, text=True, timeout=120
    )


def json_lines(text):
    return [json.loads(line) for line in text.splitlines()]


def write_log(path, events):
    path.write_bytes(b"".join(as_bytes(event) + b"\n" for event in events))
    return path
