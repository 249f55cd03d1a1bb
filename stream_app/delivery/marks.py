"""The note that a worker leaves on each offset that it commits.

It says that everything before the offset has been published, so that recovery from a lost Redis need not publish it
again. The bare offset cannot say so: an operator may have reset it, and tools that do so drop the note.
"""

from stream_app.delivery.layout import Layout


def published_note(layout: Layout, offset: int) -> str:
    return f"{layout.log_id} published {offset}"


def published_until(layout: Layout, note: str | None) -> int:
    prefix, _, offset = (note or "").rpartition(" ")
    return int(offset) if prefix == f"{layout.log_id} published" and offset.isdecimal() else 0
