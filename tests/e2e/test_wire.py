"""Every kind of message that the agent sends, as tshark reads it.

Objects that are newer than tshark 4.0 are compared with bytes laid out from their RFCs.
"""
import subprocess
from collections import defaultdict
from xml.etree import ElementTree

import pytest
from google.protobuf.json_format import ParseDict

from harness import compute_pb2, pcep, sr_lsp, wait_for
from harness.pcep import Class


def expect(message, fields):
    """Compares all values of each field, in order. Numbers may be shown in any base."""
    __tracebackhide__ = True
    capture = subprocess.run(["text2pcap", "-q", "-T", "40000,4189", "-", "-"], check=True,
                             input=f"0 {message.data.hex(' ')}\n".encode(), capture_output=True)
    pdml = subprocess.run(["tshark", "-n", "-r", "-", "-T", "pdml"], input=capture.stdout,
                          capture_output=True, check=True).stdout
    assert b"_ws.malformed" not in pdml
    seen = defaultdict(list)
    for field in ElementTree.fromstring(pdml).iter("field"):
        try:
            value = int(field.get("show", ""), 0)
        except ValueError:
            value = field.get("show")
        seen[field.get("name").removeprefix("pcep.")].append(value)
    wanted = {name: value if isinstance(value, list) else [value] for name, value in fields.items()}
    assert {name: seen[name] for name in wanted} == wanted


def report_of(bed, lsp):
    """The message that reports an LSP added after synchronisation."""
    pce, _, rib = bed.trio()
    rib.put(lsp)
    pce.wait_lsp(lsp.name)
    return pce.of_kind(pcep.PCRPT)[-1]


def state(*paths, **fields):
    return {"oper": "OPER_STATE_ACTIVE", "paths": list(paths), **fields}


def test_open_keepalive_end_of_sync_and_close(bed):
    pce = bed.pce()
    agent = bed.agent(pce.entry(keepalive="20s", dead_timer="70s"), speaker_id="edge-1")
    bed.rib()
    pce.wait_synced()
    agent.stop()
    pce.wait_message(pcep.CLOSE)
    opening, keepalive, end_of_sync, close = pce.messages
    expect(opening, {
        "msg": 1, "obj.open.pcep_version": 1, "obj.open.flags": 0x01, "obj.open.keepalive": 20,
        "obj.open.deadtime": 70, "stateful-pce-capability.lsp-update": 1,
        "stateful-pce-capability.lsp-instantiation": 1, "pst_capability.pst": [0, 1, 3],
        "sub-tlv.sr-pce-capability.msd": 10, "tlv.speaker-entity-id": "edge-1"})
    tlvs = opening.first(Class.OPEN).tlvs
    # RFC 9603 4.1.1: flag S, then Maximum H.Encaps (44) of 6.
    assert pcep.parse_tlvs(tlvs[34][8:])[27] == bytes.fromhex("0000 0004 2c06 2d00")
    assert tlvs[35] == bytes.fromhex("0001 0002 0006")
    assert tlvs[60] == bytes.fromhex("0008 0001")  # RFC 10066 4.1.1: 8 paths, W.
    assert tlvs[71] == bytes.fromhex("0000 0017")  # RFC 9862 5.1: P, E, I, L.
    expect(keepalive, {"msg": 2, "msg_length": 4})
    expect(end_of_sync, {"msg": 10, "obj.lsp.plsp-id": 0, "obj.lsp.flags.sync": 0,
                         "obj.ero.type": 1})
    expect(close, {"msg": 7, "obj.close.reason": 1})


def test_start_tls(bed):
    subprocess.run("openssl req -x509 -newkey ed25519 -nodes -subj /CN=pcc -keyout key -out crt"
                   .split(), cwd=bed.folder, check=True, capture_output=True)
    pce = bed.pce(open=None)
    bed.agent(pce.entry(tls={"certificate_file": f"{bed.folder}/crt",
                             "key_file": f"{bed.folder}/key", "ca_file": f"{bed.folder}/crt"}))
    bed.rib()
    expect(pce.wait_message(pcep.STARTTLS), {"msg": 13, "msg_length": 4})


def test_report_of_a_candidate_path(bed):
    path = {"policy_name": "gold", "name": "a", "preference": 200, "originator_asn": 64496,
            "originator": "192.0.2.9", "discriminator": 7, "priority": 5,
            "explicit_null": "EXPLICIT_NULL_IPV6"}
    lsp = sr_lsp("gold/a", [16002, 16003], color=100, delegate=True, candidate_path=path)
    lsp.state.binding_sids.add(label=15001)
    report = report_of(bed, lsp)
    expect(report, {
        "msg": 10, "pst": 1, "obj.srp.id-number": 0, "obj.lsp.plsp-id": report.plsp_id,
        "obj.lsp.flags.delegate": 1, "obj.lsp.flags.sync": 0, "obj.lsp.flags.administrative": 1,
        "obj.lsp.flags.operational": 2, "obj.lsp.flags.create": 0,
        "tlv.symbolic-path-name": "gold/a", "tlv.ipv4-lsp-id.tunnel-sender-addr": "192.0.2.1",
        "tlv.ipv4-lsp-id.tunnel-endpoint-addr": "192.0.2.3",
        "association.type": 6, "association.id": 1, "association.ipv4.source": "192.0.2.1",
        "tlv.extended_association_id.color": 100,
        "tlv.extended_association_id.ipv4_endpoint": "192.0.2.3", "tlv.sr_policy_name": "gold",
        "tlv.sr_policy_cpath_id.proto_origin": 30, "tlv.sr_policy_cpath_id.originator_asn": 64496,
        "tlv.sr_policy_cpath_id.originator_ipv4_address": "192.0.2.9",
        "tlv.sr_policy_cpath_id.proto_discriminator": 7, "tlv.sr_policy_cpath_name": "a",
        "tlv.sr_policy_cpath_preference": 200, "subobj.sr.sid.label": [16002, 16003],
        "subobj.sr.flags.m": [1, 1], "subobj.sr.flags.f": [1, 1]})
    assert report.tlvs[55] == bytes.fromhex("00 00 0000 03a990")  # RFC 9604 4: label 15001.
    assert report.tlvs[68] == bytes.fromhex("05 000000")  # RFC 9862 5.2.1.
    assert report.tlvs[69] == bytes.fromhex("02 000000")  # RFC 9862 5.2.2.


def test_report_of_every_nai_type(bed):
    nais = [{"node": "192.0.2.2"}, {"node": "2001:db8::2"},
            {"local": "198.51.100.1", "remote": "198.51.100.2"},
            {"local": "2001:db8:1::1", "remote": "2001:db8:1::2"},
            {"local": "192.0.2.4", "local_interface": 0x01020304, "remote": "192.0.2.5",
             "remote_interface": 0x05060708},
            {"local": "2001:db8::4", "local_interface": 9, "remote": "2001:db8::5",
             "remote_interface": 10}]
    segments = [{"label": 16001 + index, "nai": nai} for index, nai in enumerate(nais)]
    report = report_of(bed, sr_lsp("a", dynamic=False, state=state({"segments": segments})))
    expect(report, {
        "subobj.sr.st": [1, 2, 3, 4, 5, 6], "subobj.sr.length": [12, 24, 16, 40, 24, 48],
        "subobj.sr.sid.label": list(range(16001, 16007)), "subobj.sr.nai.ipv4node": "192.0.2.2",
        "subobj.sr.nai.ipv6node": "2001:db8::2", "subobj.sr.nai.localipv4addr": "198.51.100.1",
        "subobj.sr.nai.remoteipv4addr": "198.51.100.2",
        "subobj.sr.nai.localipv6addr": ["2001:db8:1::1", "2001:db8::4"],
        "subobj.sr.nai.remoteipv6addr": ["2001:db8:1::2", "2001:db8::5"],
        "subobj.sr.nai.localinterfaceid": [0x01020304, 9],
        "subobj.sr.nai.remoteinterfaceid": [0x05060708, 10]})


def test_report_of_an_rsvp_te_tunnel(bed):
    unnumbered = {"unnumbered": {"router": "192.0.2.2", "interface": 0x01020304}}
    report = report_of(bed, sr_lsp(
        "tunnel", setup_type="SETUP_TYPE_RSVP_TE", color=None, candidate_path=None, dynamic=False,
        constraints={"bandwidth_bps": 8e6, "setup_priority": 3, "holding_priority": 2},
        associations=[{"id": 9, "disjoint": {"node": True}}],
        state=state({"segments": [unnumbered, {"address": "192.0.2.3", "loose": True}],
                     "recorded": [{"address": "198.51.100.2"}]}, tunnel_id=258, lsp_id=3)))
    expect(report, {
        "tlv.ipv4-lsp-id.tunnel-id": 258, "tlv.ipv4-lsp-id.lsp-id": 3, "obj.rro.type": 1,
        "subobj.unnumb_interfaceID.router_id": "192.0.2.2",
        "subobj.unnumb_interfaceID.interface_id": 0x01020304,
        "subobj.ipv4.ipv4": ["192.0.2.3", "198.51.100.2"], "subobj.ipv4.l": 1,
        "obj.lspa.setup_priority": 3, "obj.lspa.holding_priority": 2,
        "association.type": 2, "association.id": 9})
    assert report.first(Class.BANDWIDTH).body == bytes.fromhex("49742400")  # 1e6 bytes a second.
    assert report.first(Class.ASSOCIATION).tlvs[46] == bytes.fromhex("00000002")  # RFC 8800 5.2.


def test_report_of_weighted_srv6_paths(bed):
    structure = {"locator_block": 32, "locator_node": 16, "function": 16}
    report = report_of(bed, sr_lsp(
        "v6", setup_type="SETUP_TYPE_SRV6", endpoint="2001:db8::3", dynamic=False, state=state(
            {"id": 1, "weight": 3,
             "segments": [{"sid": "fc00:0:2::", "behavior": 48, "structure": structure}]},
            {"id": 2, "weight": 5, "segments": [{"sid": "fc00:0:3::", "behavior": 1}]})))
    assert report.tlvs[19][:16] == pcep.packed("2001:db8::1")  # RFC 8231 7.3.1.
    assert report.tlvs[19][-16:] == pcep.packed("2001:db8::3")
    assert report.first(Class.SRP).tlvs[28] == bytes.fromhex("00000003")
    routes = [each.body for each in report.objects
              if each.object_class in (Class.PATH_ATTRIB, Class.ERO)]
    assert routes == [bytes.fromhex(text) for text in (
        "00000002 00000001 003d0004 00000003",  # RFC 10066 3.1, 3.3: state, id, weight.
        "2820 0006 0000 0030 fc000000000200000000000000000000 20101000 00000000",  # RFC 9603 4.3.1.
        "00000002 00000002 003d0004 00000005",
        "2818 0002 0000 0001 fc000000000300000000000000000000")]


def test_request_and_its_cancellation(bed):
    pce, _, rib = bed.trio()
    rib.put(sr_lsp("dynamic", constraints={
        "optimize": "METRIC_TYPE_TE", "bandwidth_bps": 8000, "max_delay_us": 20000, "paths": 2,
        "max_delay_difference_us": 500, "exclude_any": 0x10, "include_any": 0x200,
        "include_all": 0x3000, "local_protection": True, "objective_function": 2,
        "include": [{"address": "192.0.2.7"}], "exclude": [{"srlg": 77}]}))
    request = pce.wait_message(pcep.PCREQ)
    expect(request, {
        "msg": 3, "obj.rp.requested_id_number": request.request_id, "pst": 1, "bandwidth": 1000,
        "obj.end_point.source_ipv4_address": "192.0.2.1",
        "obj.end_point.destination_ipv4_address": "192.0.2.3", "obj.lspa.exclude_any": 0x10,
        "obj.lspa.include_any": 0x200, "obj.lspa.include_all": 0x3000, "lspa.flags.l": 1,
        "obj.of.code": 2, "subobj.ipv4.ipv4": "192.0.2.7", "subobj.srlg.id": 77})
    # RFC 5440 7.8: flags (B 1, C 2), type, value. The delay difference is type 127.
    metrics = {each.body[3]: each for each in request.all(Class.METRIC)}
    assert metrics[2].body[2] & 1 == 0
    assert metrics[12].body[2] & 1 == 1 and metrics[12].body[4:] == bytes.fromhex("469c4000")
    assert metrics[127].body == bytes.fromhex("0000 03 7f 43fa0000") and metrics[127].mandatory

    rib.delete("dynamic")
    cancellation = pce.wait_message(pcep.PCNTF)
    expect(cancellation, {"msg": 5, "obj.rp.requested_id_number": request.request_id})
    assert cancellation.notification == (1, 1)


def test_open_refresh(trio):
    pce, _, rib = trio
    rib.announce(sr_mpls={"msd": 12})
    expect(pce.wait_message(pcep.PCNTF), {
        "msg": 5, "obj.notification.value": 1, "sub-tlv.sr-pce-capability.msd": 12,
        "pst_capability.pst": [0, 1, 3], "stateful-pce-capability.lsp-update": 1})


def test_error_and_close_for_a_malformed_message(trio):
    pce, _, _ = trio
    pce.send(pcep.update(77, 5, [16001]))
    expect(pce.wait_message(pcep.PCERR),
           {"msg": 6, "obj.srp.id-number": 77, "error.type": 19, "error.value": 3})
    pce.send(bytes.fromhex("200b0008 21100010"))
    first = pce.sessions[0]
    wait_for(lambda: first.closed, "the session to end")
    expect(first.messages[-1], {"msg": 7, "obj.close.reason": 3})


@pytest.mark.parametrize("method, question, kind, fields", [
    ("Monitor", {"monitoring": {"liveness": True, "overload": True}}, pcep.PCMONREQ, {
        "obj.monitoring.flags.l": 1, "obj.monitoring.flags.g": 1, "obj.monitoring.flags.p": 0,
        "obj.monitoring.flags.c": 1, "obj.pccidreq.type": 1}),
    ("Compute", {"sets": [{"link_diverse": True}], "requests": [
        {"endpoint": "192.0.2.3", "priority": 5, "bidirectional": True},
        {"endpoint": "2001:db8::3"}]}, pcep.PCREQ, {
        "svec.flags.l": 1, "svec.flags.n": 0, "rp.flags.b": [1, 0], "pst": [1, 3],
        "obj.end_point.destination_ipv4_address": "192.0.2.3",
        "obj.end_point.source_ipv6_address": "2001:db8::1",
        "obj.end_point.destination_ipv6_address": "2001:db8::3"}),
])
def test_one_off_questions(trio, method, question, kind, fields):
    pce, agent, _ = trio
    request = ParseDict(question, getattr(compute_pb2, f"{method}Request")())
    call = getattr(agent.admin, method).future(request)
    expect(pce.wait_message(kind), {"msg": kind, **fields})
    call.cancel()
