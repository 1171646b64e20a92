from pathlib import Path

import pytest

from replan_adapters.mqtt.broker import MqttSettings, broker_at
from replan_adapters.settings import load_settings, misspelt_variables
from replan_solver.errors import InputError
from tests.servers import FLEXIBLE_LINE, replan


def config(tmp_path, text):
    (tmp_path / "replan.toml").write_text(text)
    return tmp_path / "replan.toml"


def test_flags_beat_variables_which_beat_the_file(tmp_path):
    file = config(tmp_path, 'prefix = "file"\nfreeze = "1h"\nhttp = "off"\nshop = "shop.json"\n[quality]\nevery = "2h"')
    variables = {"REPLAN_PREFIX": "variable", "REPLAN_FREEZE": "5min", "REPLAN_QUALITY_WINDOW": "1d"}
    settings = load_settings(file, {"prefix": "flag", "http": None, "db": "here.db"}, variables)
    assert (settings.prefix, settings.freeze, settings.http) == ("flag", 300, "off")
    assert (settings.quality.every, settings.quality.window) == ("2h", 86400)
    assert (settings.shop, settings.db) == (tmp_path / "shop.json", Path("here.db").absolute())


def test_each_fault_names_where_it_came_from(tmp_path):
    with pytest.raises(InputError) as caught:
        load_settings(config(tmp_path, 'frieze = "1h"'), {"prefix": "a/#"}, {"REPLAN_TOLERANCE": "10"})
    assert sorted(fault.partition(": ")[0] for fault in caught.value.faults) == sorted(
        ["--prefix", "REPLAN_TOLERANCE", str(tmp_path / "replan.toml")]
    )
    assert "did you mean 'freeze'" in str(caught.value)
    assert "with a unit" in str(caught.value)


def test_a_key_that_slipped_into_a_section_and_a_config_given_as_a_shop_are_named(tmp_path):
    file = config(tmp_path, 'shop = "shop.xlsx"\n[mqtt]\nlanguage = "zh"')
    with pytest.raises(InputError, match="`language` belongs at the top"):
        load_settings(file, {}, {})
    assert "is a config file" in replan("check", file, status=2).stderr


def test_a_misspelt_variable_is_pointed_out():
    assert misspelt_variables({"REPLAN_BROKR": "x", "REPLAN_TEST_DATA": "y"}) == [
        "REPLAN_BROKR means nothing to replan; did you mean REPLAN_BROKER?"
    ]


def test_a_password_shows_nowhere():
    broker = broker_at("mqtt://agent:p%40ss@127.0.0.1", MqttSettings())
    assert (str(broker), broker.username, broker.password) == ("mqtt://127.0.0.1:1883", "agent", "p@ss")
    assert "p@ss" not in repr(broker)
    for url in ("http://agent:hush@127.0.0.1", "mqtt://agent:hush@127.0.0.1:port", "mqtt://agent:hush/x@127.0.0.1"):
        with pytest.raises(InputError) as caught:
            broker_at(url, MqttSettings())
        assert "hush" not in str(caught.value)


@pytest.mark.parametrize(
    ("arguments", "complaint"),
    [
        (["run"], "--shop"),
        (["run", FLEXIBLE_LINE], "is a shop file, not a config file"),
        (["run", "--shop", "none.json"], "none.json"),
        (["run", "--shop", FLEXIBLE_LINE, "--db", "no/folder/x.db"], "does not exist"),
        (["status"], "no such database"),
        (["send", "order.pause", "order=W"], "did you mean 'order.paused'"),
        (["send", '{"type": '], "is not JSON"),
    ],
)
def test_a_mistake_ends_with_exit_2_and_its_cause(arguments, complaint, tmp_path):
    assert complaint in replan(*arguments, cwd=tmp_path, status=2).stderr
