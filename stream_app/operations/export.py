"""The log as JSON Lines that `replay` and `publish` read."""

from collections.abc import Iterator

from pydantic_core import to_json

from stream_app.delivery.outbox import Addresser
from stream_app.operations.log import Log


def export_lines(log: Log) -> Iterator[bytes]:
    """Each event once for every chain that it reached, which keeps a supplier event from reaching later chains.

    A message that is for no chain is kept whole as a note, which reading the export reports as rejected again.
    """
    addresser = Addresser(log.settings.namespace, log.layout)
    for incoming, outcome in log.decisions():
        if outcome.rejection is not None and not outcome.chain_id:
            yield to_json({"rejection": addresser.rejection(incoming, outcome.rejection)}, exclude_none=True)
        else:
            yield to_json({**incoming.fields, "chain_id": outcome.chain_id})
