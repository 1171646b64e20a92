"""The floor's state and the replanning loop. Nothing here is public API."""

__all__: list[str] = []
