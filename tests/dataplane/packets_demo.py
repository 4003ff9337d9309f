"""What `deploy/demo --packets` shows, in the virtual machine. test_probes.py runs it too."""
import textwrap

import fan as network
from fan import Fan, customer_of, labels_via, lists, policy
from harness import TIMEOUT, Bed, wait_for

PROBE = {"interval": "100ms", "multiplier": 3, "hold_down": "1s", "delay_threshold_us": 2000}
GOLD = policy("gold", 100, PROBE, lists("main", labels_via(2), preference=200),
              lists("backup", labels_via(3)))
VOICE = policy("voice", 200, PROBE,
               {"name": "fastest", "dynamic": {"optimize": "delay", "max_delay_us": 30000}})
TOPOLOGY = {
    "nodes": [{"name": f"r{n}", "ipv4": f"192.0.2.{n}", "label": 16000 + n} for n in range(1, 6)],
    "links": [{"between": [f"r{n}", end], "delay_us": 100 * n}
              for n in network.LINK_TO for end in ("r1", "r5")]}


class Demo:
    def __init__(self, fan, bed):
        self.fan, self.bed = fan, bed
        self.steps = self.pce_lines = 0

    def step(self, title):
        self.steps += 1
        print(f"\n== {self.steps}. {title}", flush=True)

    def show(self, *words):
        print(f"\n   $ pccctl {' '.join(words)}")
        print(textwrap.indent(self.agent.ctl(*words).stdout, "   "), end="", flush=True)

    def show_traffic(self, each, link):
        self.fan.wait_link(customer_of(each), link)
        print(f"   packets to {customer_of(each)} ({each['name']}) reach the sink by link {link}")

    def show_pce(self, pattern):
        self.pce.wait_log(pattern)
        lines = self.pce.log.splitlines()
        for line in lines[self.pce_lines:]:
            if "voice" in line:
                print("   pce |", line.removeprefix("127.0.0.1: "), flush=True)
        self.pce_lines = len(lines)

    def start(self):
        self.step("A PCE, the agent and pcc-rib start on r1, and every segment list is probed")
        print("\n" + network.__doc__.split("\n\n")[1] + "\n", flush=True)
        self.control = self.bed.folder / "pce.fifo"
        self.pce = self.bed.start("pcc-lab-pce", "--port", "0", "--control", self.control,
                                  "--topology", self.bed.write("topology.yaml", TOPOLOGY))
        port = int(self.pce.wait_log(r"listening on .*:(\d+)")[1])
        self.agent = self.bed.agent({"name": "lab", "address": "127.0.0.1", "port": port})
        self.fan.start_head(self.bed, GOLD, VOICE)
        self.show_pce(r"report voice/fastest: active, delegated, \[16002 16005\]")
        self.show_traffic(GOLD, "a")
        self.show_traffic(VOICE, "a")
        self.show("show", "lsps")

    def slow_a_link(self):
        self.step("Link x2 slows to 80 ms, which takes voice over its bound of 30 ms")
        # A PCE learns of links from the IGP. This one moves no LSP for that alone.
        self.control.write_text("link r2 r5 delay_us=80000\n")
        self.pce.wait_log("link r2 r5")
        print("   pce > link r2 r5 delay_us=80000      (what an IGP would tell it)")
        assert self.fan.link_to(customer_of(VOICE), patience=TIMEOUT) == "a"
        print("   r2 $ tc qdisc replace dev x2 root netem delay 80ms", flush=True)
        self.fan.impair(2, "delay", "80ms")
        self.show_pce(r"(?s)its delay of \S+ us exceeds 30000 us.*"
                      r"report voice/fastest: active, delegated, \[16003 16005\]\n")
        self.show_traffic(VOICE, "b")
        wait_for(lambda: self.is_measured_within_bound("voice/fastest"), "the violation to end")
        self.show("show", "lsps", "voice/fastest")
        self.fan.impair(2)

    def break_a_link(self):
        self.step("Link x2 silently drops everything, and gold moves to its backup")
        self.show_traffic(GOLD, "a")
        print("   r2 $ tc qdisc replace dev x2 root netem loss 100%", flush=True)
        seconds = self.fan.time_failover(customer_of(GOLD), 2, "b")
        print(f"   packets were lost for {seconds * 1000:.0f} ms, with a probe every 100 ms"
              " and a multiplier of 3")
        self.show_traffic(GOLD, "b")
        wait_for(lambda: self.paths("gold/main")[0].down, "the agent to hear of it")
        self.show("show", "lsps")

    def mend_the_link(self):
        self.step("The link is mended, and gold returns after its hold-down")
        self.fan.impair(2)
        self.show_traffic(GOLD, "a")

    def paths(self, name):
        return self.agent.lsps()[name].lsp.state.paths

    def is_measured_within_bound(self, name):
        info = self.agent.lsps()[name]
        return (info.lsp.state.paths[0].HasField("delay_us")
                and not info.HasField("delay_over_bound_us"))

    def run(self):
        self.start()
        self.slow_a_link()
        self.break_a_link()
        self.mend_the_link()
        print(f"\nAll {self.steps} steps worked, with real packets.", flush=True)


if __name__ == "__main__":
    routers = Fan()
    routers.reset()
    # The machine is switched off afterwards, so the programs need not be stopped.
    Demo(routers, Bed()).run()
