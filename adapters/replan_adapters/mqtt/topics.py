"""Topic names. A machine's or an operator's id is one level, whatever it contains."""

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


def has_wildcard(topic_filter: str) -> bool:
    return "+" in topic_filter or "#" in topic_filter


def with_parents(filters: list[str]) -> list[str]:
    """`a/#` takes in `a` by the standard, but not with every broker."""
    return list(dict.fromkeys(name for it in filters for name in (it, it.removesuffix("/#"))))


def checked_prefix(prefix: str) -> str:
    prefix = prefix.strip().rstrip("/")
    if not prefix or len(prefix) > 200 or prefix.startswith("$") or has_wildcard(prefix) or not prefix.isprintable():
        raise ValueError(
            f"{prefix[:60]!r} cannot begin a topic: use 1 to 200 printable characters, no + or #, no leading $"
        )
    return prefix
