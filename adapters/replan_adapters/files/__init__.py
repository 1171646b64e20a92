"""Users' files."""

from replan_adapters.files.documents import read_document
from replan_adapters.files.shops import read_shop
from replan_adapters.files.text import read_text

__all__ = ["read_document", "read_shop", "read_text"]
