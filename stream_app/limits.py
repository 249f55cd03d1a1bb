"""Every limit and every span of memory.

They decide which events are accepted, so changing one changes what an existing log replays to. That is why they are
constants and not settings.
"""

MAX_MESSAGE_BYTES = 1_000_000
MAX_NETWORK_BYTES = 16_000_000
MAX_NETWORK_PLAN_BYTES = 16_000_000
MAX_NESTING = 32
MAX_ID_LENGTH = 512
MAX_MATERIALS = 1_000
MAX_RETAILERS = 2_000
MAX_AMOUNT = 1e15
MAX_OUTAGE_DAYS = 3_650
MAX_DAYS_OPEN = 36_500
"""Of a network's outage that is still reported on. Some shortages last for decades."""
MAX_WINDOW_CYCLES = 2_000
MAX_SOLVER_PIECES = 100_000
MAX_PLAN_BYTES = 8_000_000
MAX_BYTES_PER_EVENT = 64_000_000
MAX_YEARS_BEFORE_SCHEDULE = 10

MAX_NETWORK_PARTS = 20_000
"""Items or lines. There may be twice as many sources and demands."""
MAX_OPEN_ORDERS = 100_000
MAX_PERIODS = 1_100
MAX_CLOSED_DAYS = 3_650
MAX_NETWORK_AMOUNT = 1e12
MAX_NETWORK_CELLS = 1_500_000
"""Items, sources, lines and demands, times periods."""
MAX_NETWORK_INPUT_CELLS = 15_000_000
"""Inputs times periods."""
MAX_SCENARIOS = 7
MAX_ACTIONS = 50
MAX_ADVICE = 500
MAX_SHORTAGES = 200

KEPT_EVENT_IDS = 5_000
KEPT_HISTORY_DAYS = 3 * 365
KEPT_OUTAGES_AT_LEAST = 20
KEPT_OUTAGES_AT_MOST = 5_000
KEPT_OVERDUE_OUTAGES = 1_000
KEPT_SUPPLIER_EVENTS = 256
KEPT_ARRIVALS = 256
KEPT_ASSUMPTION_DAYS = 35
"""For so long, a network can take back an arrival that a roll only assumed."""
