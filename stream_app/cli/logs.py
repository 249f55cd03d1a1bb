"""`replan publish` and `replan replay`."""

import uuid
from collections.abc import Iterator
from typing import TYPE_CHECKING, Annotated

import typer

from stream_app.cli import options as opt
from stream_app.cli.plan_output import noting_unused_policy, write_plans
from stream_app.errors import ReplanError

if TYPE_CHECKING:
    from stream_app.cli.log_input import LogInput
    from stream_app.messages.fields import Policy

_KAFKA = "Replaying the topic"


def publish(
    log: Annotated[str, typer.Argument(metavar="LOG", help=opt.LOG_HELP)],
    chain: opt.ChainOption = None,
    chain_id: Annotated[str | None, typer.Option(help="A published chain, for events that name no other.")] = None,
    wait: opt.Wait = None,
    skip_unknown: opt.SkipUnknown = False,
    output: opt.FormatOption = None,
    timezone: opt.Timezone = None,
    encoding: opt.Encoding = None,
    date_order: opt.DateOrder = None,
    decimal: opt.Decimal = None,
    sheet: opt.Sheet = None,
    mapping: opt.MappingOption = None,
) -> None:
    """Publish a log's events to the input topic.

    A chain given with `--chain` is published first. Malformed rows are reported and not sent.

    Example: `replan publish examples/outages.csv --chain examples/chain.yaml`
    """
    from stream_app.adapters.kafka.topics import open_namespace
    from stream_app.cli import publishing
    from stream_app.cli.log_input import LogInput
    from stream_app.operations.notifications import LoggedNotifications
    from stream_app.settings import load_settings

    settings, options = load_settings(), opt.read_options(timezone, encoding, date_order, decimal, sheet, mapping)
    events = LogInput(
        log, chain, options, chain_id=chain_id, chain_event_id=f"chain:{uuid.uuid4()}", skip_unknown=skip_unknown
    )
    layout = open_namespace(settings)
    events.notifications = LoggedNotifications(settings, layout, follow=False)
    publishing.publish(settings, publishing.sent_from(settings, layout, events), wait, output)
    events.exit_if_any_rejected()


def replay(
    log: Annotated[str | None, typer.Argument(metavar="[LOG]", help=opt.LOG_HELP)] = None,
    chain: opt.ChainOption = None,
    policy: opt.PolicyOption = None,
    chain_id: Annotated[str | None, typer.Option(help="Show only this chain.")] = None,
    output: opt.FormatOption = None,
    detail: opt.DetailOption = False,
    skip_unknown: opt.SkipUnknown = False,
    from_kafka: Annotated[
        bool, typer.Option("--from-kafka", help="Read the input topic.", rich_help_panel=_KAFKA)
    ] = False,
    verify: Annotated[
        bool, typer.Option("--verify", help="Compare with the published plans and Redis.", rich_help_panel=_KAFKA)
    ] = False,
    since: Annotated[
        str | None, typer.Option(help="Show events that Kafka got at or after this time.", rich_help_panel=_KAFKA)
    ] = None,
    until: Annotated[
        str | None, typer.Option(help="Show events that Kafka got before this time.", rich_help_panel=_KAFKA)
    ] = None,
    timezone: opt.Timezone = None,
    encoding: opt.Encoding = None,
    date_order: opt.DateOrder = None,
    decimal: opt.Decimal = None,
    sheet: opt.Sheet = None,
    mapping: opt.MappingOption = None,
) -> None:
    """Compute a log's plans, from a file with no server or from the input topic.

    Example: `replan replay examples/outages.csv --chain examples/chain.yaml`

    Example: `replan replay --from-kafka --verify`
    """
    options = opt.read_options(timezone, encoding, date_order, decimal, sheet, mapping)
    if log is not None and not (from_kafka or verify or since or until):
        from stream_app.cli.log_input import LogInput

        events = LogInput(log, chain, options, skip_unknown=skip_unknown)
        write_plans(noting_unused_policy(_plans_of(events, policy, chain_id), policy), output, detail=detail)
        events.exit_if_any_rejected()
        return
    if log is not None or chain is not None or not from_kafka:
        raise ReplanError("Give either a LOG, with --chain if it needs one, or --from-kafka with its own options.")

    from stream_app.cli import topic_replay

    if not verify:
        start, end = (
            since and opt.read_time("--since", since, options),
            until and opt.read_time("--until", until, options),
        )
        topic_replay.replay(topic_replay.Selection(chain_id, start or None, end or None), policy, output, detail)
    elif policy or since or until:
        raise ReplanError("--verify checks the whole log as it was planned. Leave out --policy, --since and --until.")
    else:
        topic_replay.verify(chain_id, output)


def _plans_of(events: "LogInput", policy: "Policy | None", chain_id: str | None) -> Iterator[bytes]:
    from stream_app.messages.events import with_policy
    from stream_app.planner.ledger import Ledger

    ledger = Ledger()
    for content in events:
        for outcome in ledger.apply_or_reject(with_policy(content, policy)):
            if outcome.rejection is not None:
                events.report(outcome.rejection)
            elif chain_id in (None, outcome.chain_id):
                yield from outcome.plans
