"""Log lines that would otherwise come with every message."""

import logging
from functools import lru_cache

log = logging.getLogger("replan.sources")


class Remarks:
    """Logs each distinct line once."""

    def __init__(self) -> None:
        self.once = lru_cache(maxsize=2000)(self._write)

    @staticmethod
    def _write(text: str, level: int = logging.INFO) -> None:
        log.log(level, "%s", text)
