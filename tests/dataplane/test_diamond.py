"""The diamond without our programs: what the other tests compare against."""
from diamond import IGP_DETOUR, IGP_PATH, TO_COLORED, TO_PLAIN, TO_STATIC
from network import Seen


def test_frr_alone_routes_around_a_failure(diamond):
    assert diamond.send(TO_COLORED) == IGP_PATH
    over_b = (diamond.adjacency_label("b"), 16003)
    assert diamond.send(TO_PLAIN, label=over_b) == Seen("b", (16003,))
    diamond.fail("a")
    diamond.wait_path(TO_PLAIN, IGP_DETOUR)
    diamond.wait_path(TO_STATIC, IGP_DETOUR)
    diamond.reset()
