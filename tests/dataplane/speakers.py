"""BGP speakers for the router of network.py, and a remote router that announces routes to them.

    [ router ] bgp0 10.0.6.1 --- 10.0.6.2 bgp [ remote: gobgpd ]

FRR 8.4 cannot set a colour community, so the remote router is always gobgpd.
"""
import subprocess

from frr import OWN_NAMESPACE, FrrRouter
from harness import TIMEOUT, wait_for
from network import ip_batch

BMP_PORT = 11019
FRR_BGP = f"""
router bgp 64500
 bgp router-id 192.0.2.1
 neighbor 10.0.6.2 remote-as 64500
 neighbor 10.0.6.2 timers connect 1
 address-family ipv6 unicast
  neighbor 10.0.6.2 activate
 exit-address-family
 bmp targets pcc-rib
  bmp monitor ipv4 unicast post-policy
  bmp monitor ipv6 unicast post-policy
  bmp connect 127.0.0.1 port {BMP_PORT} min-retry 100 max-retry 1000
"""


def gobgp_file(router_id, neighbor, passive, **more):
    return {"global": {"config": {"as": 64500, "router-id": router_id}},
            "neighbors": [{
                "config": {"neighbor-address": neighbor, "peer-as": 64500},
                "transport": {"config": {"passive-mode": passive}},
                "timers": {"config": {"connect-retry": 1, "hold-time": 600}},
                "afi-safis": [{"config": {"afi-safi-name": f"ipv{n}-unicast"}} for n in (4, 6)]}],
            **more}


def start_gobgpd(bed, name, content):
    return bed.start("/usr/bin/gobgpd", "-t", "json", "-f", bed.write(f"{name}.json", content),
                     "--api-hosts", "127.0.0.1:50051", "--pprof-disable")


class Remote:
    def __init__(self, bed):
        self._router = FrrRouter(bed.folder / "remote", {})
        ip_batch(f"link add bgp0 type veth peer name bgp netns {self._router.namespace}\n"
                 "address add 10.0.6.1/24 dev bgp0\nlink set bgp0 up\n")
        with self._router.entered():
            ip_batch("link set lo up\naddress add 10.0.6.2/24 dev bgp\nlink set dev bgp up\n")
            start_gobgpd(bed, "remote", gobgp_file("192.0.2.3", "10.0.6.1", passive=True))

    def announce(self, prefix, next_hop, color=None):
        self._change("add", prefix, "nexthop", next_hop, *(["color", str(color)] if color else []))

    def withdraw(self, prefix):
        self._change("del", prefix)

    def _change(self, verb, prefix, *words):
        command = ["gobgp", "global", "rib", verb, "-a", "ipv6" if ":" in prefix else "ipv4",
                   prefix, *words]
        # The first call may come before gobgpd has read its file.
        with self._router.entered():
            wait_for(lambda: subprocess.run(command, timeout=TIMEOUT).returncode == 0, "gobgp")


class Frr:
    """zebra and bgpd, with post-policy monitoring. zebra installs the ordinary routes."""

    def __init__(self, bed):
        self._frr = FrrRouter(f"/run/frr-{bed.folder.name}", {"zebra": "", "bgpd": FRR_BGP})
        self._frr._namespace = open(OWN_NAMESPACE)
        self._frr.start("zebra")
        self.start()

    def start(self):
        self._frr.launch("bgpd", options=("-M", "bmp"))

    def stop(self):
        self._frr.stop("bgpd")

    def wait_route(self, prefix):
        """Once it is valid, further routes to its next hop are reported without a refresh."""
        self._frr.wait_started("bgpd")
        wait_for(lambda: any(path.get("valid") for path in self._frr.show(
            "bgpd", f"bgp ipv4 unicast {prefix}").get("paths", [])), f"{prefix} in bgpd")

    def close(self):
        print(self._frr.log("bgpd"))
        self._frr.stop(kill=True)


class Gobgp:
    """gobgpd, with Loc-RIB monitoring. It installs no routes."""

    def __init__(self, bed):
        station = {"address": "127.0.0.1", "port": BMP_PORT, "route-monitoring-policy": "local-rib"}
        process = start_gobgpd(bed, "head", gobgp_file("192.0.2.1", "10.0.6.2", passive=False,
                                                       **{"bmp-servers": [{"config": station}]}))
        self.start, self.stop = process.start, process.stop

    def wait_route(self, prefix):
        pass

    def close(self):
        pass
