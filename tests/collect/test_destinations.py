"""Messages to a real mail server, a real MQTT broker and a slow webhook, all on loopback."""

import contextlib
import getpass
import os
import shutil
import socket
import subprocess
import threading
import time

import pytest
from paho.mqtt import client as mqtt

import flaremeter
from flaremeter.cli import main
from flaremeter.collect.destinations import Destination, Failure
from flaremeter.collect.message_text import Text
from support.cases import write_site
from support.fleet import Webhook, dead_port, mail_server, wait_until, write_fleet

MOSQUITTO = shutil.which("mosquitto", path=f"{os.environ['PATH']}{os.pathsep}/usr/sbin")
TEXT = Text("failure", "North: ALARM", "The flare is out.")


@pytest.mark.parametrize("field", ["to", "cc"])
def test_one_closed_mailbox_is_reported_to_the_others_and_repeats_nothing(
    tmp_path, monkeypatch, capsys, field
):
    def subjects(name):
        return [mail["Subject"] for mail in mails if name in mail["Delivered-To"]]

    monkeypatch.setattr("apprise.NotifyBase.throttle", lambda *arguments, **options: None)
    write_site(tmp_path, "not a site file")
    closed = ["gone@example.org"]
    with mail_server(closed) as (url, mails):
        url += f"{',' if field == 'to' else '&cc='}gone@example.org,zoe@example.org"
        command = ["collect", str(write_fleet(tmp_path, {"site": "link"}, [url])), "--once"]
        for _ in range(4):
            main(command)
        assert "for gone@example.org. Messages waiting: 1" in capsys.readouterr().err
        expected = ["site.toml: site file", "flaremeter: cannot send (notify[1] (E-Mail))"]
        assert subjects("office") == subjects("zoe") == expected and not subjects("gone")
        closed.clear()
        main(command)
    ended = "flaremeter: ended, cannot send (notify[1] (E-Mail))"
    assert subjects("gone") == [expected[0], ended] and subjects("zoe") == [*expected, ended]


@pytest.mark.slow
def test_a_webhook_may_take_five_seconds_to_answer():
    with Webhook() as hook:
        hook.delay_s = 5
        assert Destination(1, hook.url).send(TEXT).failure is None and len(hook.posts) == 1


def test_no_answer_is_told_apart_from_no_connection():
    with dead_port(hangs=True) as mute, dead_port(hangs=False) as nobody:
        assert Destination(1, f"json://{mute}?rto=0.1").send(TEXT).failure is Failure.NO_ANSWER
        for url in (
            f"json://{nobody}",
            f"mqtt://{nobody}/flares",
            f"mailto://{nobody}?from=a@b.org",
        ):
            assert Destination(1, url).send(TEXT).failure is Failure.NO_CONNECTION


@contextlib.contextmanager
def mosquitto(folder):
    """Yields its port. It lets in `flares`, with the password `right`."""
    with dead_port(hangs=False) as address:
        port = int(address.split(":")[1])
    passwords, settings = folder / "passwords", folder / "mosquitto.conf"
    subprocess.run(["mosquitto_passwd", "-c", "-b", passwords, "flares", "right"], check=True)
    settings.write_text(
        f"listener {port} 127.0.0.1\npassword_file {passwords}\nuser {getpass.getuser()}\n"
    )

    def listens():
        with socket.socket() as probe:
            return probe.connect_ex(("127.0.0.1", port)) == 0

    with subprocess.Popen([MOSQUITTO, "-c", settings], stderr=subprocess.DEVNULL) as broker:
        try:
            wait_until(listens)
            yield port
        finally:
            broker.terminate()


@contextlib.contextmanager
def delayed(port, delay_s):
    """Yields a port that leads to `port`, and holds back all that passes by `delay_s`."""

    def relay(source, sink):
        with contextlib.suppress(OSError), source:
            while data := source.recv(4096):
                time.sleep(delay_s)
                sink.sendall(data)
            sink.shutdown(socket.SHUT_WR)

    def accept():
        with contextlib.suppress(OSError):
            while True:
                client, _ = listener.accept()
                server = socket.create_connection(("127.0.0.1", port))
                for ends in ((client, server), (server, client)):
                    threading.Thread(target=relay, args=ends, daemon=True).start()

    with socket.create_server(("127.0.0.1", 0)) as listener:
        threading.Thread(target=accept, daemon=True).start()
        yield listener.getsockname()[1]


@pytest.mark.skipif(not MOSQUITTO, reason="needs Debian's package mosquitto")
def test_mqtt_is_sent_only_when_the_broker_has_taken_it(tmp_path):
    received, subscribed = [], threading.Event()
    listener = mqtt.Client(mqtt.CallbackAPIVersion.VERSION2)
    listener.username_pw_set("flares", "right")
    listener.on_connect = lambda *_: listener.subscribe("alarms")
    listener.on_subscribe = lambda *_: subscribed.set()
    listener.on_message = lambda client, data, message: received.append(message.payload.decode())
    with mosquitto(tmp_path) as port, delayed(port, 0.06) as slow_port:
        listener.connect("127.0.0.1", port)
        listener.loop_start()
        wait_until(subscribed.is_set)
        urls = [f"mqtt://flares:{word}@127.0.0.1:{slow_port}/alarms" for word in ("wrong", "right")]
        failures = flaremeter.send_test_message(write_fleet(tmp_path, {"site": "link"}, urls))
        destination = Destination(1, urls[1])
        assert [destination.send(TEXT).failure for _ in range(2)] == [None, None]
        wait_until(lambda: len(received) >= 3)
        listener.disconnect()
        listener.loop_stop()
    assert list(failures.values()) == ["the login was refused", ""]
    assert [text.splitlines()[0] for text in received] == ["flaremeter: test", *[TEXT.title] * 2]
