"""The commands where systemd and Docker put things."""

import json
import os
import re
import tomllib
from importlib.metadata import version

import pytest

from replan_adapters.cli import main
from replan_adapters.files import read_shop
from tests.servers import ROOT, plant_on, replan


def test_the_commands_find_the_database_and_the_variables_of_the_systemd_unit(tmp_path, mosquitto, capsys):
    unit = (ROOT / "deploy/replan@.service").read_text().replace("%i", "main").replace("%S", "/var/lib")
    config, database, variables = (
        tmp_path / re.search(f"{before}/(\\S+)", unit)[1] for before in ("replan run ", "REPLAN_DB=", "File=-")
    )
    main(["init", str(config.parent)])
    database.parent.mkdir(parents=True)
    with plant_on(mosquitto, database.parent) as plant:
        variables.write_text(f'# The area\nREPLAN_BROKER={mosquitto.url}\nREPLAN_PREFIX="{plant.prefix}"\n')
        plant.start()
        assert main(["send", "order.paused", "order=TK1", "--config", str(config)]) == 0
    capsys.readouterr()
    assert main(["status", "--json", "--config", str(config)]) == 0
    assert json.loads(capsys.readouterr().out)["events"] == 1
    assert main(["status", "--config", str(config), "--db", str(tmp_path / "other.db")]) == 2


def test_init_takes_a_time_zone_and_says_when_it_has_only_utc(tmp_path, capsys):
    assert "--time-zone" in replan("init", tmp_path / "a", env=os.environ | {"TZ": "UTC"}).stderr
    assert main(["init", str(tmp_path / "b"), "--time-zone", "Asia/Shanghai"]) == 0
    assert "UTC" not in capsys.readouterr().err
    assert read_shop(tmp_path / "b/shop.xlsx", live=True).time_zone == "Asia/Shanghai"
    with pytest.raises(SystemExit, match="2"):
        main(["init", str(tmp_path / "c"), "--time-zone", "Berlin"])


def test_paho_is_held_to_the_minor_release_whose_private_method_we_override():
    major, minor = map(int, version("paho-mqtt").split(".")[:2])
    dependencies = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["dependencies"]
    assert f"paho-mqtt>={major}.{minor},<{major}.{minor + 1}" in dependencies


def test_a_client_id_from_a_variable_that_beats_the_config_is_pointed_out(tmp_path):
    (tmp_path / "replan.toml").write_text('[mqtt]\nclient_id = "milling"')
    inherited = os.environ | {"REPLAN_MQTT_CLIENT_ID": "main"}
    said = replan("run", "replan.toml", cwd=tmp_path, env=inherited, status=2).stderr
    assert "overrides the config file's client id milling" in said
