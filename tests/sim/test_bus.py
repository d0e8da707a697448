"""The simulator's loopback port."""

import concurrent.futures
import socket

import pytest

import flaremeter
from flaremeter.errors import NoAnswerError
from flaremeter.link.link import Link
from flaremeter.sim.bus import ANY_LOCAL_PORT
from flaremeter.site import Modbus
from support.cases import methane_nm3, write_scenario, write_site


def serve(folder, link=ANY_LOCAL_PORT):
    site, scenario = write_site(folder), write_scenario(folder, {0: {}, 600: {}})
    return flaremeter.simulate(site, scenario, folder / "flash", link)


def test_several_masters_each_get_their_own_replies(tmp_path, either_interpreter):
    def pull(name):
        flaremeter.pull(tmp_path / "site.toml", skid.link, tmp_path / name)
        return methane_nm3(tmp_path / name)

    def ask_for_another_station():
        with Link(skid.link, Modbus(address=7), timeout_s=0.05) as link:
            with pytest.raises(NoAnswerError):
                link.head()

    with serve(tmp_path) as skid, concurrent.futures.ThreadPoolExecutor(5) as pool:
        port = int(skid.link.rpartition(":")[2])
        with socket.create_connection(("127.0.0.1", port)) as bystander:
            bystander.sendall(b"\x01\x04")  # half a request
            stranger = pool.submit(ask_for_another_station)
            assert list(pool.map(pull, "abcd")) == [300] * 4
            stranger.result()
            bystander.setblocking(False)
            with pytest.raises(BlockingIOError):
                bystander.recv(1)


@pytest.mark.parametrize("link", ["tcp://127.0.0.1:5020", "socket://127.0.0.1:70000", "socket://"])
def test_another_kind_of_address_is_refused(tmp_path, link):
    with pytest.raises(flaremeter.InputError, match=r"give --link socket://127\.0\.0\.1:5020"):
        serve(tmp_path, link)
    assert not (tmp_path / "flash").exists()


def test_a_port_in_use_is_named(tmp_path):
    with socket.create_server(("127.0.0.1", 0)) as other:
        port = other.getsockname()[1]
        with pytest.raises(flaremeter.InputError, match=f"port {port}, which is in use"):
            serve(tmp_path, f"socket://localhost:{port}")
