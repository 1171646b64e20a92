"""Checks this computer's clock, and the shop's time zone."""

import ctypes
import sys
import time
from collections.abc import Iterator

from replan_adapters.doctor.findings import Finding
from replan_solver.shop.schema import Shop

_UNSYNCHRONISED = 5
"""TIME_ERROR of adjtimex(2)."""
_SET_BACK = 60.0


def check_clock(shop: Shop | None, last_stored: float | None) -> Iterator[Finding]:
    state = _kernel_clock_state()
    if state == _UNSYNCHRONISED:
        yield "warning", "No time service keeps this computer's clock; turn on NTP"
    elif state is not None:
        yield "ok", "A time service keeps this computer's clock"
    if last_stored is not None and (ahead := last_stored - time.time()) > _SET_BACK:
        yield "failed", f"The database was last written {ahead / 60:,.0f} min from now: the clock is wrong, or was"
    if shop is None:
        return
    if zone := shop.time_zone or next((it.time_zone for it in shop.calendars if it.time_zone), None):
        yield "ok", f"The shop's time zone is {zone}"
    else:
        yield "warning", "The shop has no time_zone, so times without an offset are UTC; give it one"


def _kernel_clock_state() -> int | None:
    """None where it cannot be asked."""
    if sys.platform != "linux":
        return None
    # A struct timex of zeros only reads.
    state: int = ctypes.CDLL(None).adjtimex(ctypes.create_string_buffer(512))
    return None if state < 0 else state
