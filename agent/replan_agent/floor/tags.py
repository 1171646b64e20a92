"""One key for every spelling of an RFID tag."""

import re
from functools import lru_cache
from urllib.parse import unquote

from replan_solver.limits import MAX_ID_LENGTH

# GS1's Tag Data Standard, SGTIN partition table: bits and digits of the company prefix.
# The item reference takes the rest of 44 bits and 13 digits.
_PARTITIONS = ((40, 12), (37, 11), (34, 10), (30, 9), (27, 8), (24, 7), (20, 6))
_SGTIN_96, _SGTIN_198 = 0x30, 0x36
_URI = re.compile(r"urn:epc:(?:id:sgtin:|tag:sgtin-(?:96|198):\d\.)(\d{6,12})\.(\d{1,7})\.(.+)", re.IGNORECASE)
_DIGITAL_LINK = re.compile(r"https?://[^?#]*/01/(\d{13})\d/(?:[^?#]*/)?21/([^/?#]+)(?:[?#].*)?")
_HEX = re.compile(r"(?:0x)?((?:[0-9a-f]{2}[ :-]?){4,})", re.IGNORECASE)


def tag_key(tag: str) -> str:
    """An SGTIN as hex, URI or Digital Link gives its GTIN and serial; other hex its capitals; the rest itself."""
    # Decoding is slow in a tag's length, and one so long is about to be rejected.
    return tag if len(tag) > 2 * MAX_ID_LENGTH else _key_of(tag)


@lru_cache(maxsize=4096)
def _key_of(tag: str) -> str:
    tag = tag.strip()
    if match := _URI.fullmatch(tag):
        return _sgtin(match[1], match[2], unquote(match[3]))
    if match := _DIGITAL_LINK.fullmatch(tag):
        return f"sgtin:{match[1]}.{unquote(match[2])}"
    if match := _HEX.fullmatch(tag):
        digits = re.sub("[ :-]", "", match[1]).upper()
        return _decode(digits) or digits
    return tag


def _sgtin(company: str, item: str, serial: str) -> str:
    # Where the company prefix ends is no part of the identity; the item's first digit leads the GTIN.
    return f"sgtin:{item[0]}{company}{item[1:]}.{serial}"


def _decode(digits: str) -> str | None:
    bits = f"{int(digits, 16):0{len(digits) * 4}b}"
    header, partition = int(bits[:8], 2), int(bits[11:14], 2)
    if partition >= len(_PARTITIONS):
        return None
    if header == _SGTIN_96 and len(bits) == 96:
        serial = str(int(bits[58:], 2))
    elif header == _SGTIN_198 and len(bits) >= 198:
        serial = "".join(chr(int(bits[at : at + 7], 2)) for at in range(58, 198, 7)).rstrip("\0")
    else:
        return None
    width, length = _PARTITIONS[partition]
    company, item = int(bits[14 : 14 + width], 2), int(bits[14 + width : 58], 2)
    if company >= 10**length or item >= 10 ** (13 - length) or not serial.isprintable():
        return None
    return _sgtin(f"{company:0{length}}", f"{item:0{13 - length}}", serial)
