// How a dynamic LSP gets its route.

#include "tests/agent/core/rig.h"

namespace pcc::test {
namespace {

const std::string kDelegatedEmpty = "open | report a D S down | synced";

TEST(BringUp, RequestsAndThenDelegates) {
  Rig rig({.lsps = {Dynamic("a", "delegate: true")}});
  EXPECT_EQ(rig.start(), "open | report a S down | synced | request a rp=1");
  EXPECT_EQ(rig.rib().statuses["a"].reason(), "waiting for pce1 to compute a route");
  EXPECT_EQ(rig.Send(Reply(1)), "rib update a [16005] | report a D active [16005]");
  EXPECT_EQ(rig.rib().statuses["a"].reason(), "");
  rig.Lose();
  EXPECT_EQ(rig.Return(), "open | report a D S active [16005] | synced");
}

TEST(BringUp, TheRequestCarriesTheConstraints) {
  Rig rig({.lsps = {Dynamic("a", R"(constraints {
      optimize: METRIC_TYPE_TE max_delay_us: 20000 bandwidth_bps: 8e6 exclude_any: 1
      objective_function: 1 include {address: '10.0.0.1'} exclude {srlg: 5} })")}});
  EXPECT_TRUE(rig.start().ends_with("request a rp=1 LSPA BANDWIDTH m2=0 m12<=20000 OF IRO XRO"))
      << rig.start();
  rig.Send(Reply(1, {Labels({16005}), pcep::Metric{.type = 2, .value = 30, .computed = true}}));
  ASSERT_EQ(rig.rib().statuses["a"].computed_size(), 1);
  EXPECT_EQ(rig.rib().statuses["a"].computed(0).value(), 30);
}

TEST(BringUp, ByDelegatingAnEmptyPath) {
  pcep::Open without_l = PolicyOpen();
  without_l.tlvs.sr_policy->stateless = false;
  const std::vector<std::string> lsps = {Dynamic("a", "delegate: true")};
  for (const Scene& scene : {Scene{.lsps = lsps, .open = without_l},
                             Scene{.lsps = lsps, .pces = {"switches {path_requests: false}"}},
                             Scene{.lsps = lsps, .pces = {"switches {sr_path_requests: false}"}}}) {
    Rig rig(scene);
    EXPECT_EQ(rig.start(), kDelegatedEmpty);
    EXPECT_EQ(rig.Send(Update(1)), "rib update a [16005] | report a srp=7 D active [16005]");
  }
}

TEST(BringUp, FromAStatelessPce) {
  Rig rig({.lsps = {Dynamic("a", "delegate: true")},
           .open = PceOpen([](auto& t) { t.stateful.reset(); })});
  EXPECT_EQ(rig.start(), "open | request rp=1");
  EXPECT_EQ(rig.Send(Reply(1)), "rib update a [16005]");
  EXPECT_EQ(All({rig.Lose(), rig.Wait(1h)}), "");
}

TEST(BringUp, NoPathIsAnAnswer) {
  Rig rig({.lsps = {Dynamic("a"), Dynamic("b", "delegate: true")}});
  const pcep::NoPath no_path{.vector = pcep::no_path_bits::kUnknownDestination};
  EXPECT_EQ(rig.Send(Reply(1, {no_path})), "");
  EXPECT_EQ(rig.Send(Reply(2, {no_path})), "report b D down");
  EXPECT_EQ(rig.Wait(200s), "");
  EXPECT_EQ(rig.Info("a").lsp().state().reason(), "pce1 found no path: unknown destination");
  EXPECT_EQ(rig.Put(Dynamic("a", "constraints {max_hops: 9}")),
            "report a down m3<=9 | request a rp=3 m3<=9");
  // No PCE holds this one, so only we can find out that the topology has changed.
  rig.Send(Reply(3, {no_path}));
  EXPECT_EQ(rig.Wait(220s), "");
  EXPECT_TRUE(rig.Wait(80s).starts_with("request a rp=4"));
}

TEST(BringUp, ATimeoutIsCancelledAndRetried) {
  Rig rig({.lsps = {Dynamic("a")}});
  EXPECT_EQ(rig.Wait(30s), "notify rp=1 1/1");
  EXPECT_EQ(rig.Wait(2s), "request a rp=2");
  // Late replies are no sign of a broken PCE, but invented ones are.
  for (int i = 0; i < 9; ++i) EXPECT_EQ(rig.Send(Reply(1)), "error rp=1 8/0");
  for (int i = 0; i < 4; ++i) EXPECT_EQ(rig.Send(Reply(9)), "error rp=9 8/0");
  EXPECT_EQ(rig.Send(Reply(9)), "error rp=9 8/0 | close 4");
}

TEST(BringUp, RetriesBackOff) {
  Rig rig({.lsps = {Dynamic("a")}});
  const int requests = Occurrences(rig.Wait(1h), "request a");
  EXPECT_GT(requests, 10);
  EXPECT_LT(requests, 30);
}

TEST(BringUp, AnotherPceGetsATurn) {
  const Scene scene = {.lsps = {Dynamic("a")}, .pces = {"", ""}};
  EXPECT_EQ(Rig(scene).Wait(32s), "notify rp=1 1/1 | pce2 request a rp=1");
  EXPECT_EQ(Rig(scene).Lose(), "pce2 request a rp=1");
  EXPECT_EQ(Rig(scene).Send(Error({pcep::Rp{1}, pcep::PcepError{{4, 1}}})), "pce2 request a rp=1");
}

TEST(BringUp, EitherSideCancels) {
  Rig rig({.lsps = {Dynamic("a"), Dynamic("b")}});
  EXPECT_EQ(rig.Delete("a"), "notify rp=1 1/1 | report a removed");
  EXPECT_EQ(
      rig.Send(Notify({pcep::Rp{2}, pcep::Notification{pcep::notifications::kPceCancelsRequests}})),
      "");
  EXPECT_EQ(rig.Wait(2s), "request b rp=3");
}

TEST(BringUp, NewConstraintsReoptimiseAndKeepTheRouteMeanwhile) {
  Rig rig({.lsps = {Dynamic("a")}});
  rig.Send(Reply(1));
  EXPECT_EQ(rig.Put(Dynamic("a", "constraints {max_hops: 2}")),
            "report a active [16005] m3<=2 | request a rp=2R m3<=2 rro[16005]");
  EXPECT_EQ(rig.Send(Reply(2, {pcep::NoPath()})), "rib revert a | report a down m3<=2");
}

TEST(BringUp, AnUnusableRouteIsNotInstalled) {
  Rig rig({.lsps = {Dynamic("a")}});
  EXPECT_EQ(rig.Send(Reply(1, {Labels({21, 22, 23, 24, 25})})),
            "error rp=1 10/3 | report a down error=4");
  EXPECT_TRUE(rig.rib().statuses["a"].reason().contains("5 SIDs"));
  EXPECT_EQ(rig.Wait(1s), "request a rp=2");
}

TEST(BringUp, AReplyOfAnotherSetupTypeClosesOnlyOnce) {
  Rig rig({.lsps = {Dynamic("a", "delegate: true")}});
  const pcep::Message reply{pcep::MessageType::kPcRep, {pcep::Rp{1}, Addresses({"10.0.0.1"})}};
  EXPECT_EQ(rig.Send(reply), "error rp=1 21/2 | close");
  EXPECT_EQ(rig.Return(), "open | report a D S down error=4 | synced");
}

TEST(BringUp, OnStateTimeoutTheRouteStaysUntilAnotherComes) {
  Rig rig({.lsps = {Dynamic("a", "delegate: true")}, .pces = {"", "switches {update: false}"}});
  rig.Send(Reply(1));
  rig.Lose();
  EXPECT_EQ(rig.Wait(60s), "pce2 request a rp=1R rro[16005]");
  EXPECT_EQ(rig.Send(Reply(1, {Labels({17})}), 2), "rib update a [17] | pce2 report a active [17]");
}

}  // namespace
}  // namespace pcc::test
