"""Issuing authorities, revocation and TLS 1.2, on PCEP and on the gRPC API."""
import ssl
import subprocess

import pytest

from harness import free_port, http2, pcep


@pytest.fixture(scope="module")
def pki(tmp_path_factory):
    """root signs issuing and sibling; issuing signs good, bad and pcc; sibling signs cousin."""
    folder = tmp_path_factory.mktemp("pki")

    def openssl(*words):
        subprocess.run(["openssl", *words], cwd=folder, check=True, capture_output=True)

    def join(name, *parts):
        (folder / name).write_text("".join((folder / part).read_text() for part in parts))

    for name, issuer in [("root", None), ("issuing", "root"), ("sibling", "root"),
                         ("good", "issuing"), ("bad", "issuing"), ("pcc", "issuing"),
                         ("cousin", "sibling")]:
        leaf = issuer in ("issuing", "sibling")
        openssl("req", "-x509", "-newkey", "ec", "-pkeyopt", "ec_paramgen_curve:P-256", "-nodes",
                "-subj", f"/CN={name}", "-keyout", f"{name}.key", "-out", f"{name}.pem",
                "-addext", f"basicConstraints=critical,CA:{'FALSE' if leaf else 'TRUE'}",
                "-addext", "subjectAltName=IP:127.0.0.1",
                *(["-CA", f"{issuer}.pem", "-CAkey", f"{issuer}.key"] if issuer else []))
        if leaf:
            join(f"{name}.chain", f"{name}.pem", f"{issuer}.pem")

    past = ["-crl_lastupdate", "20200101000000Z", "-crl_nextupdate", "20200102000000Z"]
    for name, issuer, revoked, dates in [("issuing", "issuing", "bad", []),
                                         ("root", "root", "issuing", []),
                                         ("expired", "issuing", "bad", past)]:
        (folder / "index").write_text("")
        (folder / "ca.cnf").write_text("[ca]\ndefault_ca=d\n[d]\ndatabase=index\n"
                                       "default_md=sha256\ndefault_crl_days=2\n")
        authority = ["ca", "-config", "ca.cnf", "-cert", f"{issuer}.pem", "-keyfile",
                     f"{issuer}.key"]
        openssl(*authority, "-revoke", f"{revoked}.pem")
        openssl(*authority, "-gencrl", *dates, "-out", f"{name}.crl")
    join("both.crl", "issuing.crl", "root.crl")
    join("both.pem", "issuing.pem", "root.pem")
    return folder


def files(pki, name, ca, crl=None):
    return {"certificate_file": f"{pki}/{name}.chain", "key_file": f"{pki}/{name}.key",
            "ca_file": f"{pki}/{ca}.pem", **({"crl_file": f"{pki}/{crl}.crl"} if crl else {})}


def context_of(pki, name, purpose, version):
    context = ssl.create_default_context(purpose, cafile=pki / "root.pem")
    context.load_cert_chain(pki / f"{name}.chain", pki / f"{name}.key")
    context.verify_mode = ssl.CERT_REQUIRED
    context.minimum_version = context.maximum_version = version
    return context


@pytest.mark.parametrize("served, ca, crl, version, refusal", [
    ("good", "issuing", None, "TLSv1_2", None),
    ("good", "issuing", "issuing", "TLSv1_3", None),
    ("good", "root", "issuing", "TLSv1_2", None),
    ("cousin", "issuing", None, "TLSv1_3", "not trusted"),
    ("bad", "issuing", "issuing", "TLSv1_2", "certificate revoked"),
    ("good", "both", "both", "TLSv1_3", "certificate revoked"),
    ("good", "issuing", "expired", "TLSv1_3", "CRL has expired"),
    ("cousin", "root", "issuing", "TLSv1_3", "unable to get certificate CRL")])
def test_a_pces_certificate(bed, pki, served, ca, crl, version, refusal):
    context = context_of(pki, served, ssl.Purpose.CLIENT_AUTH, ssl.TLSVersion[version])
    context.num_tickets = 0

    def wrap(connection):
        connection.recv(4)
        connection.sendall(pcep.message(pcep.STARTTLS))
        return context.wrap_socket(connection, server_side=True)
    pce = bed.pce(wrap=wrap)
    agent = bed.agent(pce.entry(tls=files(pki, "pcc", ca, crl)))
    bed.rib()
    if refusal:
        agent.wait_log(refusal)
        assert not any(session.of_kind(pcep.OPEN) for session in pce.sessions)
    else:
        pce.wait_synced()
        agent.wait_log(version.replace("_", ".") + " with")


def test_the_apis_clients(bed, pki):
    full, view = f"127.0.0.1:{free_port()}", f"127.0.0.1:{free_port()}"
    southbound = {"listen": full, "tls": files(pki, "pcc", "issuing"),
                  "read_only_listen": view, "read_only_tls": files(pki, "pcc", "sibling")}
    agent = bed.agent(southbound=southbound, wait=False)
    agent.wait_log("listening")

    def admitted(target, name, ca="issuing"):
        return bed.run("pccctl", "--agent", target, "--tls-ca", pki / f"{ca}.pem", "--tls-cert",
                       pki / f"{name}.chain", "--tls-key", pki / f"{name}.key", "show",
                       "status").returncode == 0
    assert admitted(full, "bad") and admitted(view, "cousin")
    assert not admitted(full, "cousin") and not admitted(full, "good", ca="sibling")

    agent.reload(bed.config(southbound={**southbound,
                                        "tls": files(pki, "pcc", "issuing", "issuing")}))
    agent.wait_log("new certificates")
    assert admitted(full, "good") and not admitted(full, "bad")
    agent.wait_log("closed a connection .* certificate revoked")

    context = context_of(pki, "good", ssl.Purpose.SERVER_AUTH, ssl.TLSVersion.TLSv1_2)
    context.set_alpn_protocols(["h2"])
    with context.wrap_socket(http2.dial(full), server_hostname="127.0.0.1") as client:
        assert (client.version(), client.selected_alpn_protocol()) == ("TLSv1.2", "h2")


def test_check_finds_a_crl_file_without_a_list(bed, pki):
    tls = {**files(pki, "pcc", "root"), "crl_file": f"{pki}/root.pem"}
    file = bed.write("a.yaml", {"pces": [{"address": "127.0.0.1", "tls": tls}]})
    result = bed.run("pcc-agent", "--check", "--config", file)
    assert result.returncode == 1 and "CRL file" in result.stderr
