"""Mistakes in the sources' sections, and how a server's names are matched."""

import re

import pytest

from replan_adapters.settings import Settings, load_settings
from replan_adapters.sources.opcua.names import match
from replan_adapters.sources.opcua.points import Point
from replan_adapters.sources.opcua.signals import Life
from replan_solver.errors import InputError, parse
from tests.servers import ROOT

URL = "opc.tcp://127.0.0.1"
STATE = {"signal": "state", "machine": "A", "path": "State"}
PAUSE = {"topic": "mes", "type": "order.paused", "fields": {"order": "no"}}


def signal(**changes):
    return {"opcua": [{"url": URL, "signals": [{k: v for k, v in (STATE | changes).items() if v is not None}]}]}


@pytest.mark.parametrize("name", ["opcua", "rfid", "mes"])
def test_the_examples_load(name):
    assert getattr(load_settings(ROOT / f"config/{name}.toml", {}, {}), name)


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({"opcua": [{"url": "plc:4840"}]}, "opcua[0].url: must be like opc.tcp://"),
        ({"opcua": [{"url": "opc.tcp://me:sesame@plc"}]}, "must hold no login"),
        ({"opcua": [{"url": URL}, {"url": f"{URL}:4840"}]}, "2 sections have the url"),
        ({"opcua": [{"url": URL, "graec": "1s"}]}, "did you mean 'grace'"),
        ({"opcua": [{"url": URL, "security": "encrypt"}]}, "needs the agent's own `cert_file`"),
        (signal(path=None, node="ns=2;s=State"), "a namespace's number can change"),
        (signal(path=None), "either `node` or `path`"),
        (signal(values={1: "running"}), "'running' is none of executing"),
        (signal(signal="good", limit=3), "takes no `limit`"),
        (signal(bit=3, mask=8), "either `bit` or `mask`"),
        (signal(bit=3), "a state from a bit needs `values`"),
        (signal(bit=3, values={8: "down"}), "a bit is true or false"),
        (signal(signal="good", mask=5), "must lie side by side"),
        ({"opcua": [{"url": URL, "signals": [STATE, STATE | {"signal": "next_order"}]}]}, "can be no other signal"),
        ({"rfid": [{"topic": "readers/#/tags"}]}, "is no topic filter"),
        ({"mes": [PAUSE | {"type": "order.pause"}]}, "did you mean 'order.paused'"),
        ({"mes": [PAUSE | {"fields": {"order": "a..b"}}]}, "fields.order: 'a..b' is not JMESPath at character 3"),
        ({"mes": [PAUSE | {"when": "lenght(a)"}]}, "did you mean 'length'"),
        ({"mes": [PAUSE | {"fields": {}}]}, "order.paused needs order"),
        ({"mes": [PAUSE | {"type": "order.changed", "fields": {"order.quantiy": "n"}}]}, "'order.quantity'"),
    ],
)
def test_a_mistake_is_named(settings, words):
    with pytest.raises(InputError, match=re.escape(words)) as caught:
        parse(Settings, settings)
    assert "sesame" not in str(caught.value)


def test_a_source_may_not_take_the_topics_of_the_agent_or_of_another_source(plant):
    for topic in ("#", "+/+/plan", f"{plant.prefix}/dispatch/MT1"):
        with pytest.raises(InputError, match="own topic"):
            plant.start(rfid=[{"topic": topic}])
    with pytest.raises(InputError, match="overlaps rfid"):
        plant.start(rfid=[{"topic": "in/+/a"}], mes=[PAUSE | {"topic": "in/b/#"}])


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("mt1", "MT1"),
        ("MT_01", "MT1"),
        ("Line2.MT10", "MT10"),
        ("CncMT1Control", "MT1"),
        ("MT1-1", "MT1-1"),
        ("Hall MT1-1", "MT1-1"),
        ("MT11", None),
        ("Robot A", None),
        ("a", "A"),
        ("MT1+MT10", None),
        ("车床1", "车床-1"),
        ("old", "MT10"),
        ("MT10", None),
    ],
)
def test_names_match_liberally_but_never_by_a_guess(name, expected):
    found = match([name], ["MT1", "MT10", "MT1-1", "A", "车床-1"], {"Old": "MT10", "MT10": False})
    assert (found and found.id) == expected


@pytest.mark.parametrize(
    ("value", "limit", "warning", "counts_up", "start", "expected"),
    [
        (79, 100, 80, True, 0, (False, False)),
        (100, 100, 80, True, 0, (True, True)),
        (15, 5, 20, False, 100, (False, True)),
        (5, 5, 20, None, None, (True, True)),
        (0, None, None, False, 100, (True, False)),
        (7, 0, 0, True, 0, (False, False)),
        (0, 0, 0, False, 0, (False, False)),
        (float("nan"), 100, 80, True, 0, (False, False)),
    ],
)
def test_tool_life_counts_either_way(value, limit, warning, counts_up, start, expected):
    life = Life(*(Point(None, "", it) for it in (value, limit, warning, counts_up, start)))
    assert (life.has_reached(life.limit), life.has_reached(life.warning)) == expected
