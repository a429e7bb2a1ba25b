"""What can be checked of docker/ without a Docker engine."""

import argparse
import json
import re
import tomllib

import yaml

from arousal_rt.cli.commands import run
from arousal_rt.web.access import TOKEN_VARIABLE
from tests.sinks.peers import Mosquitto, Subscriber
from tests.support import ROOT

DOCKER = ROOT / "docker"


def instructions(name):
    return re.findall(rf"^{name} (.*)$", (DOCKER / "Dockerfile").read_text(), re.MULTILINE)


def test_the_image_is_given_all_that_the_wheel_needs_and_does_not_run_as_root():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())
    wheel = project["tool"]["hatch"]["build"]["targets"]["wheel"]
    needed = {"pyproject.toml", project["project"]["readme"], *wheel["packages"], *wheel["force-include"]}
    copied = {word for line in instructions("COPY") if "--from" not in line for word in line.split()[:-1]}
    allowed = set(re.findall(r"^!(.*)$", (DOCKER / "Dockerfile.dockerignore").read_text(), re.MULTILINE))
    assert needed <= copied == allowed
    assert all((ROOT / path).exists() for path in copied)
    assert instructions("USER") == ["1000"]
    assert json.loads(instructions("ENTRYPOINT")[0]) == list(project["project"]["scripts"])


def test_compose_gives_a_valid_command_and_publishes_on_loopback_only():
    services = yaml.safe_load((DOCKER / "compose.yaml").read_text())["services"]
    parser = argparse.ArgumentParser()
    run.add_arguments(parser)
    args = parser.parse_args(services["arousal-rt"]["command"][1:])
    assert args.mqtt == "mqtt://mosquitto:1883"
    assert TOKEN_VARIABLE in services["arousal-rt"]["environment"]
    ports = [port for service in services.values() for port in service["ports"]]
    assert ports == ["127.0.0.1:1883:1883", f"127.0.0.1:{args.web_port}:{args.web_port}"]


def test_the_image_is_for_the_processor_that_the_native_libraries_are_built_for():
    service = yaml.safe_load((DOCKER / "compose.yaml").read_text())["services"]["arousal-rt"]
    assert {line.split()[0] for line in instructions("FROM")} == {f"--platform={service['platform']}"}
    assert service["platform"] == "linux/amd64"


def test_mosquitto_admits_a_client_with_the_settings(tmp_path):
    settings = (DOCKER / "mosquitto.conf").read_text().replace("listener 1883\n", "")
    with Mosquitto(tmp_path, settings) as broker, Subscriber(broker.start().port) as client:
        assert client.subscribed
