"""How large an input may be: far above real use, and low enough that ticks fit 64 bits and dates can be printed."""

from collections.abc import Iterator

MAX_ID_LENGTH = 200
MAX_QUANTITY = 100_000_000
MAX_LOTS = 1_000
MAX_COPIES = 1_000
MAX_MACHINES = 5_000
MAX_OPERATORS = 5_000
MAX_MATERIALS = 20_000
MAX_AMOUNT = 1_000_000_000
"""Of a material, in whatever it is counted in."""
MAX_TOTAL_AMOUNT = 1_000_000_000_000
"""Its stock and receipts together."""
MAX_WEIGHT = 1_000
MAX_TOTAL_WEIGHT = 1_000_000
"""Of all orders; as much as priorities alone can come to."""
MAX_OPERATIONS = 1_000
MAX_ORDERS = 100_000
MAX_TASKS = 500_000
"""With every order cut into as many lots as it allows."""

MAX_DURATION = 10_000_000
MIN_POINT = -10_000_000
MAX_POINT = 30_000_000
MAX_ORDER_WORK = 30_000_000
MAX_PLAN_TIME = 10_000_000_000
"""These five are in the shop's time unit, whichever it is."""

MAX_TOTAL_WORK = {"s": 1_000_000_000, "min": 500_000_000, "h": 10_000_000}
FIRST_YEAR = 1970
LAST_YEAR = 2150
MAX_CALENDAR_DAYS = 3_660
"""How far a plan may reach in a shop with calendars."""

MAX_FILE_BYTES = 64 * 2**20
MAX_NESTING = 32
MAX_YAML_VALUES = 2_000_000
"""With aliases expanded."""

MAX_SHEETS = 200
MAX_ROWS = 500_000
MAX_COLUMNS = 16_384
MAX_CELLS = 3_000_000
"""These three are for one table. Empty rows and cells do not count."""
MAX_UNPACKED_BYTES = 128 * 2**20
MAX_XML_ELEMENTS = 6_000_000
"""These two are for what is read of one workbook."""

MAX_THREADS = 256
MAX_SEED = 2**32 - 1
MAX_ITERATIONS = 10**15

MAX_FAULTS_SHOWN = 100
MAX_FAULTS_FOUND = 1_000
"""After so many, a reader looks no further."""


def levels_of(document: object) -> Iterator[list[object]]:
    """The document, then what is directly in it, then what is in that."""
    level = [document]
    while level:
        yield level
        groups = [item.values() if isinstance(item, dict) else item for item in level if isinstance(item, dict | list)]
        level = [inner for group in groups for inner in group]


def is_too_deep(document: object) -> bool:
    return any(depth > MAX_NESTING for depth, _ in enumerate(levels_of(document)))
