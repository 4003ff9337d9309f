"""What the tests of the Linux data plane share."""
from harness import pcep, wait_for
from network import ip

# What the `router` fixture steers, and an address in each.
PREFIXES = ["198.51.100.0/24", "2001:db8:100::/48"]
V4, V6 = "198.51.100.7", "2001:db8:100::7"
STEERING = [{"color": 100, "endpoint": "192.0.2.3", "prefixes": PREFIXES}]
FALLBACK = {"name": "fallback", "segment_lists": [{"segments": [16004, 16003]}]}


def preferred(*segments):
    return {"name": "main", "preference": 200, "delegate": True,
            "segment_lists": [{"segments": segments}]}


PREFERRED = preferred(16002, 16003)


def many(count, *candidates):
    """The sections for `count` policies, each with a prefix and a binding label."""
    colors = range(1001, 1001 + count)
    return {"policies": [{"name": f"p{color}", "color": color, "endpoint": "192.0.2.3",
                          "binding_sid": "auto", "candidate_paths": candidates}
                         for color in colors],
            "steering": [{"color": color, "endpoint": "192.0.2.3",
                          "prefixes": [f"100.{color >> 8}.{color & 255}.0/24"]}
                         for color in colors]}


def routes_of_many_on(interface):
    with open("/proc/thread-self/net/route") as table:
        return sum(fields[0] == interface and fields[1].endswith("64")
                   for fields in map(str.split, table))


def gold(*candidates, **more):
    return [{"name": "gold", "color": 100, "endpoint": "192.0.2.3",
             "candidate_paths": candidates, **more}]


def own_routes():
    return "".join(ip(f"-f {family} route show proto {protocol}")
                   for family in ("inet", "inet6", "mpls") for protocol in (205, 206))


class Router:
    """pcc-rib --dataplane linux, with an agent and a PCE if the test wants them."""

    def __init__(self, bed, network, steering):
        self.bed, self.network, self.send = bed, network, network.send
        self.steering = steering

    def start(self, **sections):
        self.pce = self.bed.pce()
        self.agent = self.bed.agent(self.pce, wait=False)
        self.start_rib(**sections)
        self.pce.wait_synced()
        return self.pce

    def start_rib(self, env=None, wait=True, **sections):
        self.sections = {"steering": self.steering, **sections}
        file = self.bed.write("rib.yaml", self.bed.rib_file(**self.sections))
        self.rib = self.bed.start("pcc-rib", "--agent", self.bed.target, "--file", file,
                                  "--dataplane", "linux", file=file, env=env)
        if wait:
            self.rib.wait_log(" loaded ")

    def reload(self, **sections):
        self.sections.update(sections)
        loads = self.rib.log.count(" loaded ")
        self.rib.reload(self.bed.rib_file(**self.sections))
        wait_for(lambda: self.rib.log.count(" loaded ") > loads, "the reload")

    def update(self, name, hops, *more):
        return self.pce.ask(pcep.update, self.pce.lsps[name].plsp_id, hops, *more)
