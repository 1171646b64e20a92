"""A daemon with its board on, for tests."""

import httpx

from tests.servers import FLEXIBLE_LINE

TOKENS = {role: f"{role}-0123456789abcdef" for role in ("viewer", "operator", "planner")}
WITH_TOKENS = {"web": {f"{role}_token": token for role, token in TOKENS.items()}}
RUSH = {"id": "e1", "type": "order.created", "order": {"id": "U1", "product": "P5", "priority": "urgent"}}


def serve(plant, shop=FLEXIBLE_LINE, **settings) -> httpx.Client:
    plant.start(shop, **{"http": "127.0.0.1:0"} | settings)
    return httpx.Client(base_url=plant.daemon.board.url, trust_env=False, timeout=30, headers={"connection": "close"})


def bearer(role: str) -> dict[str, str]:
    return {"authorization": f"Bearer {TOKENS[role]}"}
