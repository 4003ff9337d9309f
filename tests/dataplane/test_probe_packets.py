"""Our probes, as scapy's reflectors answer them and as tshark reads them."""
import collections
import select
import socket
import struct
import subprocess
import time

from fan import TAIL, TAIL6, labels_via, lists, policy, sids_via
from harness import TIMEOUT, lsp_pb2, wait_for

SLOW = {"interval": "1s", "multiplier": 50}
FIELDS = ("mpls.label", "mpls.ttl", "ipv6.routing.srh.addr", "ip.dst", "ip.ttl", "ipv6.dst",
          "ip.checksum.status", "udp.checksum.status", "udp.length", "bfd.flags.d",
          "bfd.your_discriminator", "bfd.required_min_rx_interval", "twamp.test.mbz1",
          "_ws.malformed")


class ScapyReflectors:
    """On r5. Its STAMP reflector counts for itself, has no SSID, and is an hour ahead."""

    def __init__(self, fan):
        # Only this test should spend the time that loading scapy takes.
        from scapy.contrib import bfd, stamp
        from scapy.layers.inet import UDP
        self._bfd, self._stamp, self._udp = bfd, stamp, UDP
        self._answers = {}
        for port, answer in ((862, self._answer_stamp), (7784, self._answer_sbfd)):
            with fan.routers[5].entered():
                listener = socket.socket(socket.AF_INET6, socket.SOCK_DGRAM)
            listener.bind(("::", port))
            self._answers[listener] = answer

    def _answer_stamp(self, data):
        probe = self._stamp.STAMPSessionSenderTestUnauthenticated(
            data, _parent=self._udp(len=8 + len(data)))
        now = time.time() + 2208988800
        assert abs(probe.ts - now) < 600 and probe.mbz == 0 and probe.err_estimate.multiplier
        reply = bytes(self._stamp.STAMPSessionReflectorTestUnauthenticated(
            seq=7, ts=now + 3600, ssid=0, ts_rx=now + 3600, seq_sender=probe.seq,
            err_estimate_sender=probe.err_estimate))
        # scapy rounds the timestamps that it reads.
        return reply[:28] + data[4:12] + reply[36:]

    def _answer_sbfd(self, data):
        probe = self._bfd.BFD(data)
        assert (probe.version, probe.flags, probe.detect_mult) == (1, "D", 50)
        return bytes(self._bfd.BFD(
            my_discriminator=probe.your_discriminator, your_discriminator=probe.my_discriminator,
            min_tx_interval=probe.min_tx_interval, min_rx_interval=1000, echo_rx_interval=0))

    def serve(self):
        """Answers the latest probes. A backlog would make every answer too late to count."""
        for listener in select.select(self._answers, [], [], 0.1)[0]:
            latest = collections.deque(maxlen=4)
            while select.select([listener], [], [], 0)[0]:
                latest.append(listener.recvfrom(2048))
            for data, sender in latest:
                listener.sendto(self._answers[listener](data), sender)

    def close(self):
        for listener in self._answers:
            listener.close()


def read_with_tshark(file, tap):
    """The distinct UDP packets that the tap has seen, each as a dictionary of FIELDS."""
    capture = struct.pack("<IHHiIII", 0xA1B2C3D4, 2, 4, 0, 0, 65535, 1)
    while select.select([tap], [], [], 0)[0]:
        frame = tap.recv(2048)
        capture += struct.pack("<IIII", 0, 0, len(frame), len(frame)) + frame
    file.write_bytes(capture)
    lines = subprocess.run(
        ["tshark", "-n", "-r", file, "-d", "udp.port==862,twamp.test", "-T", "fields",
         "-Y", "udp && udp.dstport != 9", "-o", "ip.check_checksum:true",
         "-o", "udp.check_checksum:true", *(f"-e{field}" for field in FIELDS)],
        check=True, text=True, stdout=subprocess.PIPE).stdout.splitlines()
    return [{name: value for name, value in zip(FIELDS, line.split("\t")) if value}
            for line in sorted(set(lines))]


def test_scapy_answers_our_probes_and_tshark_reads_them(fan, fan_bed):
    reflectors = ScapyReflectors(fan)
    policies = [policy("loop", 1, SLOW, lists("p", labels_via(2))),
                policy("stamp", 2, {"mode": "stamp", **SLOW}, lists("p", labels_via(2))),
                policy("sbfd", 3, {"mode": "sbfd", **SLOW}, lists("p", labels_via(2))),
                policy("srv6", 4, {"mode": "stamp", **SLOW}, lists("p", sids_via(2)),
                       endpoint=TAIL6)]
    agent = fan_bed.agent()

    def all_answered():
        for _ in range(5):
            reflectors.serve()
        found = {name: info.lsp.state.paths[0] for name, info in agent.lsps().items()}
        return (len(found) == 4 and found["stamp/p"].HasField("delay_us")
                and all(path.probe.liveness == lsp_pb2.LIVENESS_UP for path in found.values())
                and found)
    with fan.tap(2, "a") as tap:
        rib = fan.start_head(fan_bed, *policies)
        try:
            # No probe took longer than this wait, which is far less than the reflector is ahead.
            assert wait_for(all_answered)["stamp/p"].delay_us < 2 * TIMEOUT * 1e6
        finally:
            reflectors.close()
        rib.stop()
        packets = read_with_tshark(fan_bed.folder / "a.pcap", tap)

    good = "1"
    labelled = {"mpls.label": "16005", "mpls.ttl": "255", "ip.checksum.status": good,
                "udp.checksum.status": good}
    # tshark takes a STAMP probe for a TWAMP reply, whose first unused field is the SSID.
    stamp = {"udp.length": "52", "twamp.test.mbz1": "1"}
    expected = [
        {**labelled, "ip.dst": "192.0.2.1", "ip.ttl": "255", "udp.length": "52"},
        {**labelled, **stamp, "ip.dst": TAIL, "ip.ttl": "255"},
        # RFC 7881 section 5.1.
        {**labelled, "ip.dst": "127.0.0.1", "ip.ttl": "1", "udp.length": "32", "bfd.flags.d": "1",
         "bfd.your_discriminator": "0xc0000205", "bfd.required_min_rx_interval": "0"},
        {**stamp, "ipv6.routing.srh.addr": f"{TAIL6},fc00:0:2::", "udp.checksum.status": good,
         "ipv6.dst": f"fc00:0:2::,{TAIL6}"}]
    assert len(packets) == 4 and all(each in packets for each in expected), packets
