// A route is held to the same checks whichever message brings it.

#include <algorithm>

#include "tests/agent/core/rig.h"

namespace pcc::test {
namespace {

pcep::Object Computed(uint8_t type, float value) {
  return pcep::Metric{.type = type, .value = value, .computed = true};
}

TEST(Gate, HoldsRepliesAndUpdatesToEveryConfiguredBound) {
  const std::pair<std::string, Objects> breaches[] = {
      {"max_hops: 3", {Labels({17}), Computed(pcep::metric_types::kHopCount, 4)}},
      {"max_delay_us: 900", {Labels({17}), Computed(pcep::metric_types::kDelay, 901)}},
      {"max_sid_depth: 1", {Labels({17, 18})}},
      {"paths: 2 max_delay_difference_us: 500", TwoPaths({DelayDifference(501)})},
  };
  for (const auto& [bound, route] : breaches) {
    SCOPED_TRACE(bound);
    const std::string constraints = "constraints {" + bound + "}";
    Rig rig({.lsps = {Delegated("a", constraints), Dynamic("b", constraints)}});
    EXPECT_TRUE(rig.Send(Update(1, route)).starts_with("report a srp=7 D active error=4"));
    EXPECT_TRUE(rig.Send(Reply(1, route)).starts_with("report b down error=4"));
    EXPECT_EQ(rig.rib().last_operation.id(), 0);
  }
}

// RFC 5440 section 6.5.
TEST(Gate, JudgesOnlyTheAlternativeThatIsTaken) {
  Rig rig({.lsps = {Dynamic("a", "constraints {max_delay_us: 900}")}});
  const std::string heard =
      rig.Send(Reply(1, {Labels({17}), Computed(pcep::metric_types::kDelay, 800), Labels({18}),
                         Computed(pcep::metric_types::kDelay, 5000)}));
  EXPECT_TRUE(heard.starts_with("rib update a [17]")) << heard;
  EXPECT_EQ(rig.rib().statuses["a"].computed_size(), 1);
}

TEST(Gate, HoldsACreationToItsOwnBound) {
  const pcep::Object bound = DelayDifference(500, true, pcep::kMandatory);
  Rig rig({});
  EXPECT_EQ(rig.Send(Create("x", TwoPaths({bound, DelayDifference(501)}))), "error srp=7 24/1");
  EXPECT_TRUE(
      rig.Send(Create("x", TwoPaths({bound, DelayDifference(500)}))).starts_with("rib create x"));
}

// RFC 9862 section 4.4, RFC 8281 section 5.3.
TEST(Gate, RefusesAPathOfAnotherHeadend) {
  const pcep::Address stranger = Ip("203.0.113.77");
  Rig rig({.open = PolicyOpen()});
  const auto elsewhere = [&](pcep::Association& policy) { policy.source = stranger; };
  EXPECT_EQ(rig.Send(Create("x", {Labels({17}), Policy(elsewhere)})), "error srp=7 26/20");
  const pcep::EndPoints ends{stranger, Ip("192.0.2.3")};
  EXPECT_EQ(rig.Send(Create("x", {ends, Labels({17}), Policy()})), "error srp=7 24/1");
  const auto sent_by_stranger = [&](pcep::Lsp& lsp) {
    lsp.identifiers = {
        .sender = stranger, .extended_tunnel_id = stranger, .endpoint = Ip("192.0.2.3")};
  };
  EXPECT_EQ(rig.Send(Create("x", {Labels({17}), Policy()})
                         .Without(pcep::ObjectClass::kEndPoints)
                         .Lsp(sent_by_stranger)),
            "error srp=7 24/1");
}

// RFC 9862 section 4.4.
TEST(Gate, APathKeepsADestinationThatIsNotItsPolicysEndpoint) {
  Rig rig({.open = PolicyOpen()});
  rig.Send(
      Create("x", {pcep::EndPoints{Ip("192.0.2.1"), Ip("192.0.2.9")}, Labels({17}), Policy()}));
  EXPECT_EQ(rig.rib().lsps["x"].endpoint(), "192.0.2.3");
  rig.rib().lsps["x"].clear_destination();  // As a RIB that does not know the field would.
  rig.RestartAgent();
  const auto first_report = std::ranges::find(
      rig.pce().received.rbegin(), rig.pce().received.rend(), true,
      [](const pcep::Message& message) { return message.First<pcep::Association>() != nullptr; });
  EXPECT_EQ(first_report->First<pcep::Lsp>()->identifiers->endpoint, Ip("192.0.2.9"));
}

// RFC 8231 section 7.2: an answer acknowledges all the LSP's earlier requests.
TEST(Gate, ARefusalWaitsForTheAnswerBeforeIt) {
  const auto second = [](pcep::Srp& srp) { srp.srp_id = 8; };
  Rig rig({.lsps = {Delegated("a")}});
  rig.rib().slow = true;
  EXPECT_EQ(All({rig.Send(Update(1)), rig.Send(Update(1, {Labels({1, 2, 3, 4, 5})}).Srp(second))}),
            "rib update a [16005]");
  EXPECT_TRUE(rig.Answer().starts_with("report a srp=7 D active [16005] | error srp=8 10/"));
}

// RFC 9604 section 5.
TEST(Gate, ABindingInAReplyClosesAStrictSession) {
  const pcep::Message reply =
      Reply(1, {pcep::Lsp{.plsp_id = 1, .bindings = {{.label = 15001}}}, Labels({17})});
  EXPECT_EQ(Rig({.lsps = {Dynamic("a")}, .pces = {"switches {strict: true}"}}).Send(reply),
            "close 3");
  EXPECT_EQ(Rig({.lsps = {Dynamic("a")}}).Send(reply), "rib update a [17] | report a active [17]");
}

}  // namespace
}  // namespace pcc::test
