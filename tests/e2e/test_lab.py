"""The demo, and each kind of request from pccctl, against the lab PCE on the demo's topology."""
import errno
import ipaddress
import json
import os
import re
import signal
import socket
import subprocess

import pytest

from harness import BIN, ROOT, TIMEOUT, wait_for

TOPOLOGY = ROOT / "deploy/examples/demo/topology.yaml"
R2, R3, R4, R5, R6, R7 = (f"192.0.2.{number}" for number in range(2, 8))


class Lab:
    """pcc-lab-pce, pcc-agent and pcc-rib. `entry` adds to the PCE's entry in the agent's file."""

    def __init__(self, bed, *flags, entry=None, **rib):
        self.bed, self.fifo = bed, bed.folder / "pce.fifo"
        self.pce = bed.start("pcc-lab-pce", "--topology", TOPOLOGY, "--port", 0,
                             "--control", self.fifo, *flags)
        port = int(self.pce.wait_log(r"listening on .*:(\d+)\n")[1])
        self.agent = bed.agent({"name": "lab", "address": "127.0.0.1", "port": port,
                                **(entry or {})})
        self.rib = bed.pcc_rib(**rib)
        self.pce.wait_log("synchronised")

    def tell(self, command, then):
        self.fifo.write_text(command + "\n")
        self.pce.wait_log(then)

    def ask(self, command, *flags, status=0, **content):
        """The JSON that pccctl prints. Keywords make a file that holds the whole request."""
        if content:
            flags += ("--file", self.bed.write("request.json", content))
        result = self.agent.ctl("--json", command, *flags, check=False)
        assert result.stdout and result.returncode == status, result.stdout + result.stderr
        return json.loads(result.stdout)

    def answer(self, *flags, **keywords):
        [response] = self.ask("request", *flags, **keywords)["responses"]
        return response


@pytest.fixture
def lab(bed):
    return Lab(bed)


def routes(response):
    """Each path as a list of labels, SIDs, addresses and path keys."""
    return [[next(hop[kind] for kind in ("label", "sid", "address", "path_key") if kind in hop)
             for hop in computed["path"]["segments"]] for computed in response.get("paths", [])]


def metrics(entries):
    return {entry["type"].removeprefix("METRIC_TYPE_"): entry["value"] for entry in entries}


def run_demo(folder, *flags, programs=BIN):
    return subprocess.run([ROOT / "deploy/demo", *flags], capture_output=True, text=True,
                          env={**os.environ, "PCC_BIN_DIR": str(programs), "TMPDIR": str(folder)},
                          timeout=3 * TIMEOUT)


def test_demo_shows_each_step_and_cleans_up(bed):
    result = run_demo(bed.folder)
    assert result.returncode == 0, result.stdout + result.stderr
    assert "All 5 steps worked" in result.stdout
    assert not list(bed.folder.iterdir())


def test_demo_keeps_running_on_request_and_its_hints_work(bed):
    result = run_demo(bed.folder, "--keep")
    assert result.returncode == 0, result.stdout + result.stderr
    pids = [int(pid) for pid in re.search(r"kill ([\d ]+);", result.stdout)[1].split()]
    try:
        hints = re.findall(r"^  (\S*pccctl .* (?:show|request) .*|echo .*)$", result.stdout, re.M)
        assert len(hints) == 4
        for hint in hints:
            subprocess.run(hint, shell=True, check=True, timeout=TIMEOUT)
        [log] = bed.folder.glob("*/pcc-lab-pce.log")
        wait_for(lambda: "Open Refresh sent" in log.read_text(), "the refresh")
        assert "command failed" not in log.read_text()
    finally:
        for pid in pids:
            os.kill(pid, signal.SIGKILL)


def test_demo_fails_loudly(bed):
    programs = bed.folder / "bin"
    programs.mkdir()
    (programs / "pcc-lab-pce").symlink_to(BIN / "pcc-lab-pce")
    (programs / "pcc-agent").symlink_to("/bin/false")
    result = run_demo(bed.folder, programs=programs)
    assert result.returncode == 1
    assert "FAILED: pcc-agent has ended" in result.stderr
    assert list(bed.folder.iterdir()) == [programs]


def test_point_to_point_constraints(lab):
    for flags, route in [
        ([R5, "--optimize", "delay"], [16002, 16005]),
        ([R5, "--optimize", "te"], [16004, 16005]),
        ([R5, "--optimize", "te", "--bound", "delay=2200"], [16003, 16005]),
        ([R5, "--optimize", "delay", "--bandwidth", "2G"], [16003, 16005]),
        ([R5, "--optimize", "delay", "--exclude", "srlg:7"], [16004, 16005]),
        ([R5, "--optimize", "delay", "--exclude", R2], [16003, 16005]),
        ([R5, "--include", R2, "--include", R3], [16002, 24003, 16005]),
        ([R5, "--optimize", "te", "--setup-type", "rsvp-te"], [R4, R5]),
        (["2001:db8::5", "--optimize", "te"], ["fc00:0:4::", "fc00:0:5::"]),
    ]:
        assert routes(lab.answer(*flags)) == [route], flags
    assert "16004" in lab.agent.ctl("request", R5, "--optimize", "te").stdout


def test_reoptimisation_with_every_attribute(lab):
    response = lab.answer(requests=[{
        "endpoint": R5, "setup_type": "rsvp_te", "priority": 3, "report_objective_function": True,
        "inter_layer": {"allowed": True},
        "reoptimize": {"paths": [{"segments": [{"address": R2}, {"address": R5}]}],
                       "bandwidth_bps": 1e8},
        "constraints": {"bandwidth_bps": 2e9, "include_all": 3, "class_type": 1,
                        "objective_function": 1, "vendor": [{"enterprise": 32473}],
                        "metrics": [{"type": "delay", "computed": True}]}}])
    assert routes(response) == [[R4, R5]]
    assert metrics(response["paths"][0]["metrics"]) == {"DELAY": 2400}
    assert response["objective_function"] == 1


def test_load_balancing(lab):
    response = lab.answer(requests=[{
        "endpoint": R5, "setup_type": "rsvp_te", "constraints": {"bandwidth_bps": 16e9},
        "load_balancing": {"max_paths": 4, "min_bandwidth_bps": 1e9}}])
    assert sorted(routes(response)) == [[R3, R5], [R4, R5]]
    assert [path["attributes"]["bandwidth_bps"] for path in response["paths"]] == [8e9, 8e9]


def test_paths_within_a_delay_difference(lab):
    flags = [R5, "--optimize", "delay", "--paths", 3, "--max-delay-difference"]
    response = lab.answer(*flags, 300)
    assert routes(response) == [[16002, 16005], [16003, 16005]]
    assert metrics(response["metrics"]) == {"DELAY_DIFFERENCE": 200}
    response = lab.answer(*flags, 100, status=1)
    assert response["outcome"] == "PATH_OUTCOME_NO_PATH"
    assert metrics(response["no_path"]["unmet_metrics"]) == {"DELAY_DIFFERENCE": 100}


def test_no_path_says_why(lab):
    assert "unknown destination" in lab.answer("192.0.2.99", status=1)["reason"]
    response = lab.answer(R5, "--bound", "delay=1999", status=1)
    assert metrics(response["no_path"]["unmet_metrics"]) == {"DELAY": 1999}


def test_synchronised_sets(lab):
    responses = lab.ask("request", R5, "--optimize", "delay", "--diverse", "srlg")["responses"]
    assert [routes(each) for each in responses] == [[[16002, 16005]], [[16004, 16005]]]
    answer = lab.ask("request", requests=[{"endpoint": R5}] * 2, sets=[{
        "node_diverse": True, "objective_function": 6, "exclude": [{"address": R2}],
        "global_constraints": {"max_hops": 2},
        "metrics": [{"type": "cumulative_te", "computed": True}]}])
    assert sorted(routes(each)[0][0] for each in answer["responses"]) == [16003, 16004]
    assert metrics(answer["sets"][0]["metrics"]) == {"CUMULATIVE_TE": 50}


def test_tree_with_an_unreachable_leaf_and_a_delay_difference(lab):
    response = lab.answer("--leaf", R2, "--leaf", R4, "--leaf", "192.0.2.99",
                          "--max-delay-difference", 399)
    assert routes(response) == [[R3, R5, R2], [R3, R5, R4]]
    assert response["unreachable_leaves"] == ["192.0.2.99"]


def test_tree_is_fragmented_both_ways(lab):
    strangers = [str(ipaddress.ip_address("198.18.0.0") + number) for number in range(20000)]
    response = lab.answer(requests=[{"leaves": [{"addresses": [R3, *strangers, R4]}]}])
    assert routes(response) == [[R3], [R4]]
    assert response["unreachable_leaves"] == strangers


def test_path_key_expansion(lab):
    [[*before, key, last]] = routes(lab.answer(R7, "--setup-type", "rsvp-te", "--optimize", "te"))
    assert (before, last) == ([R4, R5], R7)
    assert routes(lab.answer("--path-key", f"{key['key']}@{key['pce']}")) == [[R6]]
    assert lab.answer("--path-key", f"99@{key['pce']}", status=1)["no_path"]["vector"] == 0x10


def test_monitoring_and_overload(lab):
    [report] = lab.answer(R5, "--monitor")["monitoring"]
    assert report["address"] == "127.0.0.1" and "processing_time" in report
    assert [each["request"] for each in lab.ask("monitor", R5, R7)["reports"]] == [0, 1]
    assert "overload_seconds" not in lab.ask("monitor")["reports"][0]
    lab.tell("overload 600", then="overloaded")
    assert lab.ask("monitor", "--pce", "lab")["reports"][0]["overload_seconds"] == 600
    assert "overloaded" in lab.agent.ctl("request", R5, check=False).stderr
    lab.tell("overload off", then="normal again")
    assert "overload_seconds" not in lab.ask("monitor", "--pce", "lab")["reports"][0]
    assert routes(lab.answer(R2)) == [[16002]]


def test_the_pces_own_refresh_withdraws_what_it_created(lab):
    lab.tell("initiate blue r5 color=7", then="report blue: active")
    lab.tell("capability initiate off", then="report blue: removed")
    assert "blue" not in lab.agent.lsps()
    assert "session down" not in lab.pce.log


def test_a_path_delegated_empty_is_computed_and_follows_the_msd(bed):
    policies = [{"name": "a", "color": 1, "endpoint": R5, "candidate_paths": [
        {"name": "b", "dynamic": {"include": [R2, R3]}}]}]
    lab = Lab(bed, entry={"switches": {"path_requests": False}}, policies=policies,
              capabilities={"sr_mpls": {"msd": 2}})
    lab.pce.wait_log("computing for a/b, since it has no path: no path")
    lab.rib.reload(bed.rib_file(policies=policies, capabilities={"sr_mpls": {"msd": 3}}))
    lab.pce.wait_log(r"report a/b: active, delegated, \[16002 24003 16005\]")


def test_over_tls(bed):
    files = {}
    for name in "pce", "pcc":
        files[name] = certificate, key = [f"{bed.folder}/{name}.{end}" for end in ("pem", "key")]
        subprocess.run(["openssl", "req", "-x509", "-newkey", "ed25519", "-noenc", "-subj",
                        f"/CN={name}", "-addext", "subjectAltName=IP:127.0.0.1",
                        "-out", certificate, "-keyout", key], check=True, capture_output=True)
    lab = Lab(bed, "--tls-certificate", files["pce"][0], "--tls-key", files["pce"][1],
              "--tls-ca", files["pcc"][0],
              entry={"tls": {"certificate_file": files["pcc"][0], "key_file": files["pcc"][1],
                             "ca_file": files["pce"][0]}})
    assert "TLSv1.3 with /CN=pcc" in lab.pce.log
    assert routes(lab.answer(R2)) == [[16002]]


def test_over_tcp_md5(bed):
    with socket.socket() as probe, pytest.raises(OSError) as refusal:
        probe.setsockopt(socket.IPPROTO_TCP, 14, b"")  # TCP_MD5SIG
    if refusal.value.errno == errno.ENOPROTOOPT:
        pytest.skip("this kernel does not support TCP-MD5")
    key = bed.write("md5.key", "a test key\n")
    lab = Lab(bed, "--md5-key-file", key, entry={"md5_key_file": str(key)})
    assert routes(lab.answer(R2)) == [[16002]]
