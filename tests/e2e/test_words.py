"""pccctl takes abbreviations, and names for objective functions."""
import pytest

from harness import sr_lsp


def test_commands_and_options_may_be_abbreviated(bed):
    _, agent, _ = bed.trio([sr_lsp("sh", [16001])])
    for short, whole in [("sh pol", "show policies"), ("show policy", "show policies"),
                         ("--js SHOW lsp sh", "--json show lsps sh"),
                         ("sh --timeout 50 l --mat=sh --sta act", "show lsps --state active")]:
        assert agent.ctl(*short.split()).stdout == agent.ctl(*whole.split()).stdout != ""


@pytest.mark.parametrize("words, advice", [
    ("show p", "could be peers or policies"), ("res", "PCE"), ("shwo", 'did you mean "show"?'),
    ("show polcies", 'did you mean "policies"?'), ("show lsps --detial", '"--detail"?'),
    ("log-level wraning", '"warning"?'), ("request --objective-function mruup", "mrup")])
def test_a_wrong_word_draws_advice(bed, words, advice):
    result = bed.run("pccctl", "--agent", bed.target, *words.split())
    assert result.returncode == 2 and advice in result.stderr


def test_an_objective_function_may_be_named(bed):
    pce = bed.pce()
    bed.agent(pce)
    bed.pcc_rib(lsps=[{"name": "a", "endpoint": "192.0.2.3",
                       "dynamic": {"objective_function": "MBP"}}])
    # The codes are those of IANA's registry.
    assert pce.wait_request().first(21).body[:2] == b"\0\3"
    asking = bed.start("pccctl", "--agent", bed.target, "request", "192.0.2.9",
                       "--objective-function", "mrup")
    assert pce.wait_request(1).first(21).body[:2] == b"\0\x0b"
    asking.kill()
