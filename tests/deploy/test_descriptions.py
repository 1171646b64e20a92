"""The image and the compose file stay in step with the settings and with `make-secrets`."""

import re
import shutil
import subprocess

import pytest
import yaml

from replan_adapters.mqtt.broker import broker_at
from replan_adapters.settings import load_settings
from tests.servers import ROOT, find_mosquitto


def test_compose_gives_the_agent_settings_that_it_takes_and_files_that_are_there(tmp_path):
    if find_mosquitto() is None:
        pytest.skip("Mosquitto is not installed")
    shutil.copytree(ROOT / "deploy/mosquitto", tmp_path / "mosquitto")
    subprocess.run([ROOT / "deploy/make-secrets", "init", "10.0.0.5"], cwd=tmp_path, check=True)
    compose = yaml.safe_load((ROOT / "deploy/compose.yaml").read_text())
    agent, broker = compose["services"]["replan"], compose["services"]["mosquitto"]

    mounted = {f"/run/secrets/{name}": str(tmp_path / compose["secrets"][name]["file"]) for name in agent["secrets"]}
    variables = {name: mounted.get(value, value) for name, value in agent["environment"].items()}
    variables |= dict([(tmp_path / agent["env_file"]).read_text().strip().split("=")])
    settings = load_settings(ROOT / "config/replan.toml", {}, variables)
    given = settings.model_dump(exclude_unset=True)
    assert len(given["mqtt"]) + len(given["web"]) == sum(bool(re.search("_(MQTT|WEB)_", name)) for name in variables)
    assert broker_at(settings.broker.get_secret_value(), settings.mqtt).tls

    files = {it.split(":")[1]: tmp_path / it.split(":")[0] for it in broker["volumes"] if it.startswith("./")}
    needed = re.findall(r"(?m)^\w+ (/\S+)", (tmp_path / "mosquitto/mosquitto.conf").read_text())
    assert len(needed) == 7
    assert all(files[name].stat().st_mode & 0o004 for name in needed)


def test_the_image_copies_only_what_is_there_and_not_ignored():
    copied = re.findall(r"(?m)^COPY (?!--from)(.*) \S+$", (ROOT / "deploy/Dockerfile").read_text())
    admitted = re.findall(r"(?m)^!(.*)", (ROOT / ".dockerignore").read_text())
    assert " ".join(copied).split() == admitted
    assert all((ROOT / name).exists() for name in admitted)
