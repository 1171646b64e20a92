"""Everything that faces outward. Nothing here is public API."""

__all__: list[str] = []
