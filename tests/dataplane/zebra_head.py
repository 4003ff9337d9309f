"""pcc-agent and pcc-rib --dataplane zebra on r1 of the diamond, with a scripted PCE."""
import re

from diamond import IGP_PATH, TO_STATIC
from harness import wait_for
from network import Seen

BINDING = 24001
# Segment lists, and how their packets leave r1. The second goes to r3, back to r2 and to r3 again,
# so that it follows the IGP's choice of link and yet differs from the IGP's path.
OVER_B, SEEN_OVER_B = [16004, 16003], Seen("b", (16003,))
DETOUR = [16003, 16002, 16003]
SEEN_DETOUR, SEEN_DETOUR_OVER_B = Seen("a", tuple(DETOUR)), Seen("b", tuple(DETOUR))


def path(name, labels, **more):
    return {"name": name, "segment_lists": [{"segments": labels}], **more}


def gold(*candidates, **more):
    return {"name": "gold", "color": 100, "endpoint": "192.0.2.3", "binding_sid": BINDING,
            "candidate_paths": candidates, **more}


class Head:
    def __init__(self, bed, diamond):
        self.bed, self.diamond = bed, diamond
        self.pce = self.agent = self.rib = None

    def file(self, policies, hold="60s"):
        return self.bed.rib_file(policies=policies, zebra={
            "state_file": str(self.bed.folder / "zebra.state"), "restart_hold": hold})

    def start_agent(self):
        self.pce = self.bed.pce()
        self.agent = self.bed.agent(self.pce, wait=False)

    def start_rib(self, content, dataplane="zebra", env=None):
        file = self.bed.write("rib.yaml", content)
        self.rib = self.bed.start("pcc-rib", "--agent", self.bed.target, "--file", file,
                                  "--dataplane", dataplane, file=file, env=env)
        return self.rib

    def start(self, *policies, env=None):
        """Starts both programs, and returns the PCE once it is synchronised."""
        self.start_agent()
        self.start_rib(self.file(policies), env=env)
        self.pce.wait_synced()
        return self.pce

    def reload(self, *policies):
        loads = self.rib.log.count(" loaded ")
        self.rib.reload(self.file(policies))
        wait_for(lambda: self.rib.log.count(" loaded ") > loads, "the reload")

    def binding_labels(self):
        """The SR-TE routes in the kernel's MPLS table."""
        return [int(label) for label in
                re.findall(r"(?m)^\d+", self.diamond.head.ip("-f mpls route show proto 198"))]

    def clean_up(self):
        """FRR 8.4 keeps a client's policies; a start with none in the file must remove them."""
        if not self.rib:
            return
        if self.agent:
            self.agent.stop()
        if self.rib.running:
            self.rib.stop()
        self.diamond.mend()
        self.start_rib(self.file([], hold="0s")).wait_log("connected to zebra")
        state = self.bed.folder / "zebra.state"
        wait_for(lambda: not any(last_records(state).values()), "the policies to be deleted")
        self.diamond.wait_path(TO_STATIC, IGP_PATH)
        wait_for(lambda: not self.binding_labels(), "the binding labels to go")


def last_records(state_file):
    lines = state_file.read_text().splitlines()[1:] if state_file.exists() else []
    return {tuple(words[:2]): words[2:] for words in map(str.split, lines)}
