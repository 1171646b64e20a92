"""Topic names. A machine's id is one level, whatever it contains."""

import re
from urllib.parse import unquote

_RESERVED = re.compile(r"[/+#%]")


def level(name: str) -> str:
    return _RESERVED.sub(lambda match: f"%{ord(match[0]):02X}", name)


def name_in(topic: str) -> str:
    """The id in the topic's last level."""
    return unquote(topic.rpartition("/")[2])


def topic_of(prefix: str, channel: str, subject: str | None = None) -> str:
    return f"{prefix}/{channel}" if subject is None else f"{prefix}/{channel}/{level(subject)}"


def checked_prefix(prefix: str) -> str:
    prefix = prefix.strip().rstrip("/")
    if (
        not prefix
        or len(prefix) > 200
        or prefix.startswith("$")
        or re.search("[+#]", prefix)
        or not prefix.isprintable()
    ):
        raise ValueError(
            f"{prefix[:60]!r} cannot begin a topic: use 1 to 200 printable characters, no + or #, no leading $"
        )
    return prefix
