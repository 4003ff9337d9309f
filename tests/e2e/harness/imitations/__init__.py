"""Imitations of third-party PCEs, faults included. docs/profiles.md says what each is based on.

    def test_pola(bed):
        pola = bed.pce(kind=Pola)
        bed.trio([sr_lsp("a", [16001])], pola)
        assert pola.create("b", [16002]).created and not pola.complaints

An imitation takes in only the reports that the real PCE would, and acts on them as it does. Its
create(), update() and remove() send what the real PCE sends for its operator, and return the
answer. Whatever would harm the real PCE is added to `complaints`.
"""
from .gopcep import GoPcep
from .imitation import Drop, ImitatedSession, Imitation
from .netphony import Netphony133, NetphonyDevelop
from .opendaylight import OpenDaylight, OpenDaylight022
from .pola import Pola

__all__ = ["Drop", "GoPcep", "ImitatedSession", "Imitation", "Netphony133", "NetphonyDevelop",
           "OpenDaylight", "OpenDaylight022", "Pola"]
