"""Which plans leave a subscriber right after an edit of the outages.

A subscriber overwrites cycles by number. No window starts or ends earlier than the one before it, so a cycle belongs
to the last window that covers it, or else to the ideal plan.
"""

from itertools import chain

from stream_app.planner.chains.history import History, Outage, Window
from stream_app.planner.chains.notice import Notice


def corrections(history: History, edited: Outage, changed: list[int], displaced: list[Window]) -> list[Notice]:
    """Notices in the order to apply them.

    `edited` is the event's own outage, `changed` holds the positions of all outages whose result changed, and
    `displaced` the windows that subscribers hold and that no longer stand.
    """
    outages = history.outages
    stale = {cycle for window in displaced for cycle in window.cycles}
    for index in changed:
        if (window := outages[index].window) is not None:
            stale.difference_update(window.cycles)
    uncovered = set(stale)
    last_stale = max(stale, default=-1)

    notices = []
    overwritten_until = 0
    is_changed = set(changed)
    earlier = history.hit_before(changed[0])
    for index, outage in chain([(-1, earlier)] if earlier else [], enumerate(outages[changed[0] :], changed[0])):
        window = outage.window
        if window is None:
            if index in is_changed:
                notices.append(Notice(outage))
        elif index in is_changed or window.first_cycle < overwritten_until or not stale.isdisjoint(window.cycles):
            notices.append(Notice(outage))
            overwritten_until = window.cycles.stop
            uncovered.difference_update(window.cycles)
        elif index > changed[-1] and window.first_cycle > last_stale:
            break

    if not uncovered:
        return notices
    others = [notice for notice in notices if notice.outage is not edited or edited.window is not None]
    return [Notice(edited, tuple(sorted(uncovered))), *others]
