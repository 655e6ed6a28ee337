"""The certificates are made as mosquitto-tls(7) says: with no key usage, and the name as common name."""

import subprocess

import pytest

from tests.mqtt.brokers import fill_outbox
from tests.system.rig import HOST, Broker


@pytest.fixture(scope="module")
def keys(tmp_path_factory):
    folder = tmp_path_factory.mktemp("keys")

    def openssl(arguments):
        subprocess.run(["openssl", *arguments.split()], cwd=folder, check=True, capture_output=True)

    key = "-newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes"
    for name in ("ca", "stranger"):
        openssl(f"req -new -x509 {key} -extensions v3_ca -subj /CN={name} -keyout {name}.key -out {name}.crt")
    for name in ("localhost", "client"):
        openssl(f"req -new {key} -subj /CN={name} -keyout {name}.key -out {name}.csr")
        openssl(f"x509 -req -in {name}.csr -CA ca.crt -CAkey ca.key -CAcreateserial -out {name}.crt")
    return folder


@pytest.fixture
def port(keys, tmp_path, own):
    files = f"cafile {keys}/ca.crt\ncertfile {keys}/localhost.crt\nkeyfile {keys}/localhost.key"
    return own(Broker(tmp_path, f"allow_anonymous true\nrequire_certificate true\n{files}")).start().port


def tls(keys, authority="ca", client="client"):
    own = f"cert_file: {keys}/{client}.crt, key_file: {keys}/{client}.key" if client else ""
    return f"tls: {{ca_file: {keys}/{authority}.crt, {own}}}"


def test_it_connects(keys, port, station):
    fill_outbox(station.journal, 3)
    station.connect(port, tls(keys), "localhost").until(lambda: not station.left(), "an empty outbox")


@pytest.mark.parametrize(
    ("host", "files", "cause"),
    [
        ("localhost", {"authority": "stranger"}, "its certificate was not accepted"),
        (HOST, {}, "its certificate was not accepted: IP address mismatch"),
        ("localhost", {"client": None}, "client certificate, set mqtt.tls.cert_file"),
        ("localhost", {"client": "stranger"}, "may not accept the client certificate"),
        ("localhost", None, "if that port is for TLS, set mqtt.tls"),
    ],
)
def test_a_failure_names_its_cause(keys, port, station, host, files, cause):
    link = station.connect(port, "" if files is None else tls(keys, **files), host).publisher.link
    station.until(lambda: link.problem != "not connected yet", "a cause")
    assert cause in link.problem


def test_a_missing_password_file_is_named(tmp_path, own, station):
    broker = own(Broker(tmp_path, "allow_anonymous false")).start()
    link = station.connect(broker.port, f"username: post, password_file: {tmp_path}/gone").publisher.link
    station.until(lambda: "not authorized" in link.problem, "the refusal")
    assert f"{tmp_path}/gone" in link.problem
