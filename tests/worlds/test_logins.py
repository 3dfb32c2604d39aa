"""A login goes to its own broker, and to no other."""

import socket
import subprocess
import threading
from contextlib import ExitStack, suppress
from pathlib import Path

import pytest

from dispatcher import InputError
from dispatcher.worlds.mqtt.address import Address
from dispatcher.worlds.mqtt.security import settings_for
from tests.support.mosquitto import Mosquitto
from tests.support.programs import program

pytest.importorskip("paho.mqtt")
LOGIN = {"USERNAME": "operator7", "PASSWORD": "s3cret"}


@pytest.fixture
def environment(monkeypatch):
    def set_all(**settings):
        for name, value in settings.items():
            monkeypatch.setenv(f"DISPATCHER_MQTT_{name}", value)

    return set_all


@pytest.fixture
def run(cli):
    """Runs a plan with no steps on these worlds, and looks for the password in all that it leaves."""

    def on(first, second):
        Path("plan.yaml").write_text("version: 1\nagents: {a: {}, b: {}}\nevents: [x]")
        worlds = "--world", f"a={first}", "--world", f"b={second}"
        done = cli("run", "plan.yaml", *worlds, "--trace", "t", "--log-level", "debug")
        left = [done.stdout, done.stderr]
        if Path("t").exists():
            cli("trace", "report", "t")
            left += [Path("t").read_text(), Path("t.html").read_text()]
        assert not any("s3cret" in text for text in left)
        return done

    return on


@pytest.fixture
def listener():
    """A port that notes the first bytes of each caller, and hangs up."""
    heard = []
    with socket.create_server(("127.0.0.1", 0)) as server:

        def serve():
            with suppress(OSError):
                while True:
                    with server.accept()[0] as caller:
                        heard.append(caller.recv(4096))

        threading.Thread(target=serve, daemon=True).start()
        yield f"127.0.0.1:{server.getsockname()[1]}", heard
        with suppress(OSError):
            server.shutdown(socket.SHUT_RDWR)


@pytest.mark.parametrize("secret", [LOGIN, {"CERT": "me.pem"}])
@pytest.mark.parametrize("schemes", [("mqtt", "mqtts"), ("vda5050s", "mqtt")])
def test_a_login_that_may_be_for_either_broker_goes_to_neither(run, environment, listener, secret, schemes):
    place, heard = listener
    environment(**secret)
    done = run(*(f"{scheme}://{place}" for scheme in schemes))
    assert done.returncode == 2 and "set DISPATCHER_MQTT_BROKER to" in done.stderr and not heard


def test_another_broker_gets_no_login(run, environment, listener):
    place, heard = listener
    environment(**LOGIN, BROKER=f"mqtts://{place}")
    done = run(f"mqtt://{place}", f"mqtts://{place}")
    assert done.returncode == 2 and "names another broker" in done.stderr
    assert heard and not any(b"s3cret" in each or b"operator7" in each for each in heard)


def test_each_broker_takes_its_own_login(run, environment, tmp_path):
    with ExitStack() as stack:
        urls = []
        for name in ("plant", "fleet"):
            (folder := tmp_path / name).mkdir()
            command = [program("mosquitto_passwd"), "-c", "-b", folder / "passwords", name, f"s3cret-{name}"]
            subprocess.run(command, check=True)
            stack.callback((broker := Mosquitto(folder)).stop)
            broker.start(f"password_file {folder / 'passwords'}")
            urls.append(broker.url)
        plant, fleet = urls[0], urls[1].replace("mqtt", "vda5050")
        environment(USERNAME="plant", PASSWORD="s3cret-plant")
        assert run(plant, plant.replace("mqtt", "vda5050")).returncode == 0  # one broker, twice
        for path in tmp_path.glob("t*"):
            path.unlink()
        environment(BROKER=plant, FLEET_BROKER=fleet, FLEET_USERNAME="fleet", FLEET_PASSWORD="s3cret-fleet")
        assert run(f"{plant}/cell", f"{fleet}/uagv").returncode == 0


@pytest.mark.parametrize(
    ("url", "more"),
    [
        ("mqtts://broker.invalid", {}),
        ("mqtt://localhost", {}),
        ("mqtt://[::1]:1884", {}),
        ("mqtt://broker.invalid/cell", {"BROKER": "vda5050://Broker.invalid:1883"}),
    ],
)
def test_a_login_goes_over_tls_within_the_machine_or_where_it_is_told(environment, url, more):
    environment(**LOGIN, **more)
    assert settings_for(Address(url)).get("PASSWORD") == "s3cret"


@pytest.mark.parametrize(
    ("url", "more", "cause"),
    [
        ("mqtt://broker.invalid", {}, "unencrypted.*DISPATCHER_MQTT_BROKER=mqtt://broker.invalid:1883"),
        ("mqtt://localhost", {"CA": "ca.pem"}, "unencrypted"),
        ("mqtts://localhost", {"SITE_PASSWORD": "s3cret"}, "SITE_BROKER: is not set"),
        ("mqtts://localhost", {"BROKER": "s3cret"}, "MQTT_BROKER: expected mqtt://"),
        ("mqtts://localhost", {"BROKER": "mqtts://localhost", "B_BROKER": "mqtts://localhost:8883"}, "same broker"),
        ("mqtts://localhost?password=s3cret", {}, "may hold no"),
        ("mqtts://operator7:s3cret", {}, "port"),
    ],
)
def test_an_unsafe_or_unclear_setup_is_refused(environment, url, more, cause):
    environment(**LOGIN, **more)
    with pytest.raises(InputError, match=cause) as error:
        settings_for(Address(url))
    assert "s3cret" not in str(error.value)
