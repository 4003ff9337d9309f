"""pcc-rib's reflectors on loopback, against packets that scapy builds and tshark reads."""
import socket
import subprocess
import time

import pytest
from scapy.contrib.bfd import BFD
from scapy.contrib.stamp import STAMPSessionReflectorTestUnauthenticated as StampReply
from scapy.contrib.stamp import STAMPSessionSenderTestUnauthenticated as StampProbe
from scapy.contrib.stamp import ErrorEstimate, STAMPTestTLV
from scapy.layers.inet import IP, UDP
from scapy.utils import wrpcap

from harness import TIMEOUT, wait_for

NTP_EPOCH = 2208988800
# That of the router's address, 192.0.2.1.
DISCRIMINATOR = 0xC0000201
IP_RECVTTL = 12


def free_udp_ports():
    with socket.socket(type=socket.SOCK_DGRAM) as one, socket.socket(type=socket.SOCK_DGRAM) as two:
        for each in (one, two):
            each.bind(("127.0.0.1", 0))
        return one.getsockname()[1], two.getsockname()[1]


class Reflectors:
    def __init__(self, bed, **more):
        self.bed, self.agent = bed, bed.agent()
        self.stamp, self.sbfd = free_udp_ports()
        self.keys = {"stamp": f"127.0.0.1:{self.stamp}", "sbfd": f"127.0.0.1:{self.sbfd}",
                     "allow": ["127.0.0.0/30"], **more}
        self.rib = bed.pcc_rib(reflector=self.keys)
        self.rib.wait_log(" loaded ")
        self.sender = socket.socket(type=socket.SOCK_DGRAM)
        self.sender.settimeout(TIMEOUT)
        self.sender.setsockopt(socket.IPPROTO_IP, socket.IP_TTL, 77)
        self.sender.setsockopt(socket.IPPROTO_IP, IP_RECVTTL, 1)

    def send(self, port, packet):
        self.sender.sendto(bytes(packet), ("127.0.0.1", port))

    def ask(self, port, packet):
        self.send(port, packet)
        data, [(_, _, ttl)], _, _ = self.sender.recvmsg(2048, 64)
        assert 255 in ttl
        return data

    def counter(self, name):
        return self.agent.status().counters[f"probe_{name}"]

    def tshark(self, port, payload, *fields):
        file = str(self.bed.folder / "reply.pcap")
        wrpcap(file, IP(src="127.0.0.1", dst="127.0.0.1") / UDP(sport=port, dport=50000) / payload)
        return subprocess.run(
            ["tshark", "-n", "-r", file, "-d", "udp.port==862,twamp.test", "-T", "fields",
             *(f"-e{field}" for field in (*fields, "_ws.malformed"))],
            check=True, text=True, stdout=subprocess.PIPE).stdout.split()


@pytest.fixture
def reflectors(bed):
    result = Reflectors(bed)
    with result.sender:
        yield result


def sbfd_probe(**fields):
    return BFD(**{"flags": "D", "my_discriminator": 5, "your_discriminator": DISCRIMINATOR,
                  "min_tx_interval": 50000, "min_rx_interval": 0, "echo_rx_interval": 0, **fields})


def test_stamp_is_reflected(reflectors):
    before = time.time() + NTP_EPOCH
    probe = StampProbe(seq=41, ts=1234.5, ssid=9, err_estimate=ErrorEstimate(S=1, multiplier=3),
                       tlv_objects=[STAMPTestTLV(flags=0x80, type=200, len=4, value=b"abcd")])
    data = reflectors.ask(reflectors.stamp, probe)
    reply = StampReply(data, _parent=UDP(len=8 + len(data)))
    assert (reply.seq, reply.seq_sender, reply.ssid, reply.ttl_sender) == (41, 41, 9, 77)
    assert (reply.ts_sender, reply.mbz1, reply.mbz2) == (1234.5, 0, 0)
    assert (reply.err_estimate_sender.S, reply.err_estimate_sender.multiplier) == (1, 3)
    assert before - 1 < reply.ts_rx <= reply.ts < time.time() + NTP_EPOCH + 1
    assert data[44:] == bytes(probe)[44:]
    assert reflectors.tshark(862, data, "twamp.test.sender_seq_number",
                             "twamp.test.sender_ttl") == ["41", "77"]
    # A TWAMP Light sender pads its probe to the length of the reply.
    assert len(reflectors.ask(reflectors.stamp, bytes(probe)[:41])) == 41


def test_sbfd_is_reflected(reflectors):
    data = reflectors.ask(reflectors.sbfd, sbfd_probe(flags="DP", sta=1, detect_mult=4))
    # RFC 7880 sections 7.2.2 and 7.5.
    assert data == bytes(BFD(sta=3, flags="F", detect_mult=4, my_discriminator=DISCRIMINATOR,
                             your_discriminator=5, min_tx_interval=50000, min_rx_interval=1000,
                             echo_rx_interval=0))
    assert reflectors.tshark(7784, data, "bfd.sta", "bfd.my_discriminator") == ["0x03",
                                                                                "0xc0000201"]


def test_what_must_not_be_answered_is_counted(reflectors):
    reflectors.send(reflectors.stamp, bytes(StampProbe())[:40])
    for probe in (bytes(sbfd_probe())[:23], sbfd_probe(flags=0), sbfd_probe(version=0),
                  sbfd_probe(your_discriminator=6)):
        reflectors.send(reflectors.sbfd, probe)
    # A source that is not allowed, and one that looks like another reflector.
    for source in (("127.0.0.4", 0), ("127.0.0.2", reflectors.stamp)):
        with socket.socket(type=socket.SOCK_DGRAM) as other:
            other.bind(source)
            other.sendto(bytes(StampProbe()), ("127.0.0.1", reflectors.stamp))
    wait_for(lambda: (reflectors.counter("reflector_malformed"),
                      reflectors.counter("reflector_denied")) == (4, 3))
    assert reflectors.counter("reflected") == 0


def test_the_rate_is_limited_and_a_refused_reload_changes_nothing(reflectors, bed):
    with socket.socket(type=socket.SOCK_DGRAM) as taken:
        taken.bind(("127.0.0.1", 0))
        reflectors.rib.reload(bed.rib_file(reflector={
            "sbfd": f"127.0.0.1:{taken.getsockname()[1]}", "allow": ["192.0.2.0/24"]}))
        reflectors.rib.wait_log("reload failed.*reflector.sbfd: cannot listen.*already in use")
    assert reflectors.ask(reflectors.stamp, StampProbe())

    reflectors.rib.reload(bed.rib_file(reflector={**reflectors.keys, "max_rate": 1}))
    wait_for(lambda: reflectors.rib.log.count(" loaded ") == 2)
    probe, began = bytes(sbfd_probe()), time.monotonic()
    for _ in range(100):
        reflectors.send(reflectors.sbfd, probe)
    wait_for(lambda: sum(map(reflectors.counter, ("reflected", "reflector_limited"))) == 101)
    assert 2 <= reflectors.counter("reflected") <= 2 + time.monotonic() - began


def test_a_busy_sender_leaves_answers_for_another(bed):
    reflectors = Reflectors(bed, max_rate=40)
    with reflectors.sender, socket.socket(type=socket.SOCK_DGRAM) as busy:
        busy.bind(("127.0.0.2", 0))
        probe = bytes(sbfd_probe())
        for _ in range(100):
            busy.sendto(probe, ("127.0.0.1", reflectors.sbfd))
        assert all(reflectors.ask(reflectors.sbfd, probe) for _ in range(2))


def test_two_reflectors_do_not_answer_each_other_for_ever(reflectors):
    """The test's socket is the other reflector, on a port that says nothing of that."""
    answer = reflectors.ask(reflectors.stamp, StampProbe(seq=1))
    # RFC 8762 section 4.3.1: it repeats the first 14 bytes. An echo service repeats them all.
    reflected = bytes(StampReply())[:24] + answer[:14] + bytes(6)
    for packet in (reflected, answer):
        reflectors.send(reflectors.stamp, packet)
    # Packets are answered in order.
    assert reflectors.ask(reflectors.stamp, StampProbe(seq=2))[24:28] == bytes([0, 0, 0, 2])
    wait_for(lambda: reflectors.counter("reflector_denied") == 2)
