"""What a check has found."""

from typing import Literal

Finding = tuple[Literal["ok", "warning", "failed"], str]
