"""The demo, as a newcomer runs it."""

import os

from tests.servers import free_port, replan


def test_the_demo_tells_its_whole_story_through_real_sources(tmp_path):
    environment = os.environ | {"REPLAN_MQTT_EMBEDDED_PORT": str(free_port())}
    done = replan("demo", "--duration", 10, "--http", "off", cwd=tmp_path, env=environment)
    for words in (
        "RUSH-1 mill is new",
        "reached the floor in",
        "MT4 is removed",
        "Order TK18 is paused",
        "A new five-axis machine joins",
        "GEARS+SHAFTS",
        "BOX-1 (FITTER-1)",
        "BOX-1 (FITTER-2)",
        "of set TS3 is broken",
        "Quality refresh (E_k): the quality of MT2",
        "the machine is down",
        "triggers answered",
    ):
        assert words in done.stdout
    # A task is in brackets only once the agent has taken the read of its tag as its start.
    assert done.stdout.count(" [TK") > 3
    assert list(tmp_path.iterdir()) == []
