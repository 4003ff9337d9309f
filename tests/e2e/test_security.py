"""Mutual TLS for gRPC, PCEPS, TCP-MD5, and names that try to be more than text."""
import hashlib
import json
import re
import shutil
import socket
import ssl
import struct
import subprocess

import pytest

from harness import free_port, pcep, wait_for

TCP_MD5SIG = 14


@pytest.fixture(scope="module")
def pki(tmp_path_factory):
    """NAME.pem and NAME.key: `ca` signs pcc, pce and named; `other_ca` signs stranger."""
    folder = tmp_path_factory.mktemp("pki")
    for name, issuer, subject in [("ca", None, None), ("other_ca", None, None),
                                  ("pcc", "ca", "IP:127.0.0.1"), ("pce", "ca", "IP:127.0.0.1"),
                                  ("named", "ca", "DNS:pce.example.net"),
                                  ("stranger", "other_ca", "IP:127.0.0.1")]:
        signed = ["-CA", f"{issuer}.pem", "-CAkey", f"{issuer}.key",
                  "-addext", f"subjectAltName={subject}", "-addext", "basicConstraints=CA:FALSE"]
        subprocess.run(["openssl", "req", "-x509", "-newkey", "ec", "-pkeyopt",
                        "ec_paramgen_curve:P-256", "-nodes", "-subj", f"/CN={name}", "-keyout",
                        f"{name}.key", "-out", f"{name}.pem", *(signed if issuer else [])],
                       cwd=folder, check=True, capture_output=True)
    return folder


def identity(pki, name, ca="ca"):
    return {"certificate_file": f"{pki}/{name}.pem", "key_file": f"{pki}/{name}.key",
            **({"ca_file": f"{pki}/{ca}.pem"} if ca else {})}


def install(pki, name, folder):
    """Copies an identity to live.pem and live.key, as a renewal does."""
    for suffix in ("pem", "key"):
        shutil.copy(pki / f"{name}.{suffix}", folder / f"live.{suffix}")


def tls_pce(bed, pki, name="pce"):
    """A PCE that speaks PCEPS (RFC 8253 section 3.3) and notes its clients' names in `clients`."""
    context = ssl.create_default_context(ssl.Purpose.CLIENT_AUTH, cafile=pki / "ca.pem")
    context.load_cert_chain(pki / f"{name}.pem", pki / f"{name}.key")
    context.verify_mode = ssl.CERT_REQUIRED
    context.num_tickets = 0

    def wrap(connection):
        if connection.recv(4) != pcep.message(pcep.STARTTLS):
            raise ConnectionError
        connection.sendall(pcep.message(pcep.STARTTLS))
        connection = context.wrap_socket(connection, server_side=True)
        pce.clients.append(connection.getpeercert()["subject"][0][0][1])
        return connection
    pce = bed.pce(wrap=wrap)
    pce.clients = []
    return pce


def fingerprint(pki, name):
    return hashlib.sha256(ssl.PEM_cert_to_DER_cert((pki / f"{name}.pem").read_text())).hexdigest()


def test_grpc_needs_a_trusted_certificate_and_reloads_its_own(bed, pki):
    target = f"127.0.0.1:{free_port()}"
    install(pki, "pcc", bed.folder)
    tls = {"certificate_file": "live.pem", "key_file": "live.key", "ca_file": f"{pki}/ca.pem"}
    agent = bed.agent(southbound={"listen": target, "tls": tls}, wait=False)
    agent.wait_log("listening")

    def as_client(name, ca="ca"):
        return ["--tls-ca", pki / f"{ca}.pem", "--tls-cert", pki / f"{name}.pem",
                "--tls-key", pki / f"{name}.key"]
    agent.ctl("show", "status", *as_client("pce"))
    for words in ([], ["--tls-ca", pki / "ca.pem"], as_client("stranger"),
                  as_client("pce", ca="other_ca")):
        result = agent.ctl("show", "status", *words, check=False)
        assert (result.returncode, result.stdout) == (3, ""), result.stderr

    watcher = bed.start("pccctl", "--agent", target, "watch", *as_client("pce"))
    watcher.wait_log("watching")
    install(pki, "named", bed.folder)
    assert "new certificates" in agent.ctl("reload", *as_client("pce")).stdout
    watcher.wait_log("reloaded")
    assert agent.ctl("show", "status", *as_client("pce"), check=False).returncode == 3
    agent.ctl("show", "status", *as_client("pce"), "--tls-server-name", "pce.example.net")


def test_plain_tcp_needs_loopback_or_the_word_insecure(bed):
    bed.agent(southbound={"listen": f"localhost:{free_port()}"}).ctl("show", "status")
    for insecure, status in [(False, 1), (True, 0)]:
        file = bed.write("a.yaml", {"southbound": {"listen": "[::]:5000", "insecure": insecure}})
        assert bed.run("pcc-agent", "--check", "--config", file).returncode == status


def test_check_finds_a_key_that_does_not_match(bed, pki):
    tls = {**identity(pki, "pcc"), "key_file": f"{pki}/pce.key"}
    for content, key in [({"pces": [{"address": "127.0.0.1", "tls": tls}]}, "pces[0].tls"),
                         ({"southbound": {"listen": "127.0.0.1:1", "tls": tls}}, "southbound.tls")]:
        result = bed.run("pcc-agent", "--check", "--config", bed.write("a.yaml", content))
        assert result.returncode == 1 and key in result.stderr


@pytest.mark.parametrize("served, settings", [
    ("pce", {}), ("named", {"server_name": "pce.example.net"}), ("stranger", {"pin": "stranger"})])
def test_pceps_carries_a_session(bed, pki, served, settings):
    pce = tls_pce(bed, pki, served)
    tls = {**identity(pki, "pcc"), **settings}
    if pin := tls.pop("pin", None):
        tls = {**identity(pki, "pcc", ca=None), "fingerprints": [fingerprint(pki, pin)]}
    agent = bed.agent(pce.entry(tls=tls))
    bed.rib()
    pce.wait_synced()
    capture = bed.start("pccctl", "--agent", agent.target, "capture", "pce1", "tls.pcap")
    capture.wait_log("Capturing")
    assert pce.ask(pcep.initiate, "in-the-clear", [16001], color=1).labels == [16001]
    assert pce.clients == ["pcc"] and agent.peer().security == "tls"
    wait_for(lambda: b"in-the-clear" in (bed.folder / "tls.pcap").read_bytes(), "the capture")


@pytest.mark.parametrize("served, pin, cause", [
    ("stranger", None, "certificate"), ("named", None, "127.0.0.1"),
    ("pce", "named", "fingerprint"), (None, None, "TLS")])
def test_pceps_refuses_and_never_falls_back(bed, pki, served, pin, cause):
    pce = tls_pce(bed, pki, served) if served else bed.pce()
    pins = {"fingerprints": [fingerprint(pki, pin)]} if pin else {}
    agent = bed.agent(pce.entry(tls={**identity(pki, "pcc"), **pins}))
    bed.rib()
    wait_for(lambda: len(pce.sessions) >= 3, "three attempts")
    wait_for(lambda: cause in agent.peer().reason, f"{cause!r} in the reason")
    assert not any(session.of_kind(pcep.OPEN) for session in pce.sessions)


def test_a_renewed_certificate_serves_the_next_session(bed, pki):
    pce = tls_pce(bed, pki)
    install(pki, "pcc", bed.folder)
    agent = bed.agent(pce.entry(tls={**identity(bed.folder, "live"), "ca_file": f"{pki}/ca.pem"}))
    bed.rib()
    pce.wait_synced()
    install(pki, "named", bed.folder)
    agent.call("Reload")
    pce.round_trip()
    assert pce.clients == ["pcc"]
    agent.call("ResetSession", pce="pce1")
    pce.wait_synced(2)
    assert pce.clients == ["pcc", "named"]


def md5_pce(bed, key):
    def sign(listener):
        peer = struct.pack("=HH4s120x", socket.AF_INET, 0, socket.inet_aton("127.0.0.1"))
        try:
            listener.setsockopt(socket.IPPROTO_TCP, TCP_MD5SIG,
                                peer + struct.pack("=BBHI80s", 0, 0, len(key), 0, key))
        except OSError:
            pytest.skip("this kernel has no TCP-MD5")
    return bed.pce(prepare=sign)


def test_md5_needs_the_right_key_and_never_shows_it(bed):
    signed, witness = md5_pce(bed, b"s3cret-right"), bed.pce()
    bed.write("key", "s3cret-wrong\n")
    agent = bed.agent(signed.entry(md5_key_file="key"), witness, log={"level": "debug"})
    bed.rib()
    witness.wait_synced()
    assert not signed.sessions

    bed.write("key", "s3cret-right\r\n")
    shown = agent.ctl("reload").stdout
    signed.wait_synced()
    assert agent.peer("pce1").security == "md5"
    assert not agent.call("Reload").changes

    bed.write("key", "s3cret-other")
    shown += agent.ctl("reload").stdout
    wait_for(lambda: signed.closed, "the session with the old key to end")
    bed.write("key", "s3cret" * 20)
    shown += agent.ctl("reload", check=False).stderr
    shown += agent.ctl("show", "peers", "--json").stdout
    assert "1 to 80 bytes" in shown and "s3cret" not in shown + agent.log
    assert len(witness.sessions) == 1


@pytest.mark.parametrize("name", [b"a\x1b[2J\r\n2030-01-01 forged\x07", "b\u009b\u202e".encode(),
                                  b"c\xff\xfe\x00"], ids=["c0", "c1", "not-utf8"])
def test_names_from_a_pce_stay_text(bed, name):
    pce, agent, _ = bed.trio(log={"level": "debug"})
    watcher = bed.start("pccctl", "--agent", agent.target, "watch", "--count", "1")
    watcher.wait_log("watching")
    pce.ask(pcep.initiate, name, [16001], color=1)
    assert watcher.wait() == 0
    shown = [watcher.log]
    for command in ("lsps", "policies", "peers"):
        shown += [agent.ctl("show", command, *words, text=False).stdout.decode()
                  for words in ([], ["--detail"], ["--json"])]
        assert all(json.loads(line) for line in shown[-1].splitlines())
    assert agent.stop() == 0
    for text in [*shown, agent.log_path.read_bytes().decode()]:
        assert not re.search("[\x00-\x09\x0b-\x1f\x7f-\x9f\u202e]|\n2030", text), text
