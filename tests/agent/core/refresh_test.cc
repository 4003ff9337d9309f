// Open Refresh in both directions, and the reconnect that stands in for it.

#include <random>

#include "tests/agent/core/rig.h"

namespace pcc::test {
namespace {

const std::string kRefresh = "notify 255/1";
const std::string kWithoutSrv6 = "sr_mpls {msd: 4}" + kOtherCapabilities;

std::string Msd(int depth) {
  return kCapabilities + "sr_mpls {msd: " + std::to_string(depth) + "}";
}

const pcep::OpenTlvs& LastRefresh(Rig& rig) {
  return rig.Last(pcep::MessageType::kPcNtf).First<pcep::Notification>()->tlvs;
}

const pcep::OpenTlvs& LastOpen(Rig& rig) {
  return rig.Last(pcep::MessageType::kOpen).First<pcep::Open>()->tlvs;
}

pcep::Open WithoutR() {
  pcep::Open open = PceOpen();
  open.flags = 0;
  return open;
}

std::map<std::string, std::string> Sorted(const v1::CapabilitySet& set) {
  return {set.values().begin(), set.values().end()};
}

TEST(Refresh, CarriesWhatAFreshOpenWould) {
  for (const char* change :
       {"sr_mpls {msd: 9}", "sr_mpls {unlimited_depth: true}", "sr_mpls {resolves_nai: true}",
        "sr_mpls {algorithm: false}", "srv6 {max_h_encaps: 7}", "srv6 {max_end_d: 3}",
        "rsvp_te: false", "pce_update: false", "pce_initiated: false", "max_paths: 8",
        "max_paths: 1", "weighted_paths: false", "sr_policy_association: false",
        "disjoint_association: false", "protection_association: false", "explicit_null: false",
        "drop_upon_invalid: false"}) {
    SCOPED_TRACE(change);
    Rig rig({.lsps = {Explicit("a")}, .open = PolicyOpen()});
    ASSERT_EQ(rig.Offer(kCapabilities + change), kRefresh);
    Rig fresh({.capabilities = kCapabilities + change});
    EXPECT_TRUE(LastRefresh(rig) == LastOpen(fresh));
    EXPECT_EQ(rig.Peer().counters().at("refreshes_sent"), 1U);
  }
}

TEST(Refresh, RaisingTheMsdIsOneMessageHoweverManyLsps) {
  Scene scene;
  for (int i = 0; i < 10'000; ++i) scene.lsps.push_back(Delegated(std::to_string(i)));
  Rig rig(scene);
  EXPECT_EQ(All({rig.Offer(Msd(9)), rig.Wait(1h)}), kRefresh);
  EXPECT_EQ(rig.Events("sent Open Refresh: sr_mpls.msd 4 -> 9"), 1);
}

TEST(Refresh, UsesThePeersCodePoints) {
  pcep::Open open = PceOpen();
  open.flags = 4;
  Rig rig(
      {.pces = {"code_points {open_refresh_flag: 4 open_refresh_notification: 9}"}, .open = open});
  EXPECT_EQ(rig.Offer(Msd(9)), "notify 9/1");
}

TEST(Refresh, WithoutItTheSessionRestartsAndKeepsItsDelegations) {
  const std::string timers = "timers {redelegation {} state_timeout {}}";
  for (const Scene& scene : {Scene{.config = timers, .open = WithoutR()},
                             Scene{.config = timers, .pces = {"switches {open_refresh: false}"}}}) {
    Rig rig(scene);
    rig.Send(Create("x"));
    EXPECT_EQ(rig.Offer(Msd(9)), "close | open | report x D S C active [16005] | synced");
    EXPECT_EQ(LastOpen(rig).path_setup->sr->msd, 9);
    EXPECT_EQ(All({rig.Offer(Msd(8)), rig.Offer(Msd(7))}), "");
    EXPECT_EQ(Occurrences(rig.Wait(1h), "open"), 1);
    EXPECT_EQ(LastOpen(rig).path_setup->sr->msd, 7);
  }
}

TEST(Refresh, MayBeDeferredToTheNextSession) {
  Rig rig({.pces = {"switches {defer_capabilities: true}"}, .open = WithoutR()});
  EXPECT_EQ(All({rig.Offer(Msd(9)), rig.Wait(1h)}), "");
  EXPECT_EQ(rig.Peer().advertised().values().at("sr_mpls.msd"), "4");
  EXPECT_EQ(rig.Peer().wanted().values().at("sr_mpls.msd"), "9");
  rig.Lose();
  rig.Return();
  EXPECT_EQ(LastOpen(rig).path_setup->sr->msd, 9);
}

TEST(Refresh, APceThatRefusesOneIsRedialledWithoutLooping) {
  Rig rig({});
  const pcep::Message refusal = Error({pcep::PcepError{pcep::errors::kOpenRefreshUnsupported}});
  rig.Offer(Msd(9));
  EXPECT_EQ(rig.Send(refusal), "close | open | synced");
  EXPECT_EQ(All({rig.Send(refusal), rig.Wait(1h)}), "");
  EXPECT_EQ(rig.Offer(Msd(8)), "close | open | synced");
}

TEST(Dampening, DoublesUpToTheCapMergesAndDecays) {
  Rig rig({.config = "open_refresh {max_hold_down {seconds: 4}}"});
  EXPECT_EQ(rig.Offer(Msd(5)), kRefresh);
  int depth = 5;
  for (const Duration hold : {1s, 2s, 4s, 4s}) {
    EXPECT_EQ(rig.Offer(Msd(99)), "");
    EXPECT_EQ(rig.Offer(Msd(++depth)), "");
    EXPECT_EQ(rig.Wait(hold - 1ms), "");
    EXPECT_EQ(rig.Wait(1ms), kRefresh);
    EXPECT_EQ(LastRefresh(rig).path_setup->sr->msd, depth);
  }
  rig.Offer(Msd(99));
  rig.Offer(Msd(depth));
  EXPECT_EQ(rig.Wait(60s), "");
  EXPECT_EQ(rig.Offer(Msd(5)), kRefresh);
  rig.Offer(Msd(6));
  EXPECT_EQ(rig.Wait(1s), kRefresh);
}

TEST(ReceivedRefresh, WhatCannotBeAcceptedEndsTheSession) {
  const std::string refused = "error 252/1 | close";
  EXPECT_EQ(Rig({.open = WithoutR()}).Send(Refresh(PceOpen())), refused);
  for (const pcep::Open& open :
       {PceOpen([](auto& t) { t.path_setup->sr.reset(); }),
        PceOpen([](auto& t) { t.path_setup = {{pcep::PathSetupType::kPcecc}}; }),
        PceOpen([](auto& t) { t.speaker_entity_id = "another"; })}) {
    EXPECT_EQ(Rig({}).Send(Refresh(open)), refused);
  }
  EXPECT_EQ(Rig({.lsps = {Delegated("a")}}).Send(Refresh(PceOpen())), "");
}

TEST(ReceivedRefresh, StatefulOperationGoesAndComesBackWithASync) {
  Rig rig({.lsps = {Delegated("a")}});
  EXPECT_EQ(rig.Send(Refresh(PceOpen([](auto& t) { t.stateful.reset(); }))), "");
  EXPECT_EQ(rig.Info("a").delegated_to(), "");
  EXPECT_EQ(rig.Send(Refresh(PceOpen())), "report a D S active [16001] | synced");
}

// The PCE hears of the end of what depends on a capability before it hears of the withdrawal, and
// of what a capability allows only after it.
TEST(SideEffects, AreTheSameWhicheverSideChanges) {
  const std::string srv6 =
      "setup_type: SETUP_TYPE_SRV6 state {oper: OPER_STATE_UP paths {segments {sid: 'fc00::1'}}}";
  const struct {
    std::string lsp;
    std::optional<pcep::Message> request;
    std::string ours;
    std::function<void(pcep::OpenTlvs&)> theirs;
    std::string withdrawn;
    std::string restored;
  } rows[] = {
      {Explicit("a"), Create("x"), kCapabilities + "pce_initiated: false",
       [](auto& t) { t.stateful->instantiation = false; }, "rib remove x | report x C removed", ""},
      {Delegated("a"),
       {},
       kCapabilities + "pce_update: false",
       [](auto& t) { t.stateful->update = false; },
       "report a active [16001]",
       "report a D active [16001]"},
      {Explicit("a", srv6),
       {},
       kWithoutSrv6,
       [](auto& t) { t.path_setup->types.pop_back(); },
       "report a removed",
       "report a up [fc00::1]"},
      {Delegated("a"), Update(1, {Disjoint(1), Labels({16005})}),
       kCapabilities + "disjoint_association: false", [](auto& t) { t.association_types = {{1}}; },
       "report a D active [16005]", ""},
      {Explicit("a", "associations {id: 1 protection {}}"),
       {},
       kCapabilities + "protection_association: false",
       [](auto& t) { t.association_types = {{2}}; },
       "report a active [16001]",
       "report a active protection=1 [16001]"},
      {Explicit("a", Route({21}, "weight: 2")),
       {},
       kCapabilities + "weighted_paths: false",
       [](auto& t) { t.multipath->weight = false; },
       "report a active path=0 [21]",
       "report a active path=0*2 [21]"},
  };
  for (const auto& row : rows) {
    SCOPED_TRACE(row.ours);
    Rig ours({.lsps = {row.lsp}});
    Rig theirs({.lsps = {row.lsp}});
    if (row.request) {
      ours.Send(*row.request);
      theirs.Send(*row.request);
    }
    EXPECT_EQ(theirs.Send(Refresh(PceOpen(row.theirs))), row.withdrawn);
    EXPECT_EQ(theirs.Send(Refresh(PceOpen())), row.restored);
    EXPECT_EQ(ours.Offer(row.ours), row.withdrawn + " | " + kRefresh);
    ours.Wait(10s);
    EXPECT_EQ(ours.Offer(kCapabilities),
              row.restored.empty() ? kRefresh : kRefresh + " | " + row.restored);
  }
}

TEST(SideEffects, ConcernOnlyThatPeer) {
  Rig rig({.lsps = {Delegated("a")}, .pces = {"", ""}});
  rig.Send(Create("x"), 2);
  EXPECT_EQ(rig.Send(Refresh(PceOpen([](auto& t) { t.stateful.emplace(); }))),
            "report a active [16001] | pce2 report a D active [16001]");
}

TEST(SideEffects, WithoutMultipathThePcesLspKeepsOnePath) {
  Rig rig({.lsps = {Delegated("a")}});
  rig.Send(Update(1, TwoPaths()));
  const std::string heard = rig.Send(Refresh(PceOpen([](auto& t) { t.multipath.reset(); })));
  EXPECT_TRUE(heard.starts_with("rib update a [16005] | ")) << heard;
  EXPECT_TRUE(heard.ends_with("report a D active [16005]")) << heard;
}

TEST(SideEffects, PathsThatNoLongerFitAreReportedDown) {
  Rig deep({.lsps = {Delegated("a", Route({21, 22, 23})), Explicit("b")}});
  EXPECT_EQ(deep.Offer(Msd(2)), kRefresh + " | report a D down error=4 [21 22 23]");
  EXPECT_EQ(deep.Info("a").lsp().state().reason(),
            "a path is deeper than the router's limit of 2 SIDs");
  EXPECT_EQ(deep.Send(Update(1)), "rib update a [16005] | report a srp=7 D active [16005]");

  Rig wide({.lsps = {Delegated("a")}});
  wide.Send(Update(1, TwoPaths({pcep::PathAttrib{.path_id = 3}, Labels({17})})));
  wide.rib().slow = true;
  EXPECT_EQ(wide.Offer(kCapabilities + "max_paths: 2"),
            kRefresh + " | rib update a [16005] [16006] | " +
                "report a D down error=4 path=1,down [16005] path=2,down [16006]");
  EXPECT_EQ(wide.Answer(), "report a D active path=1 [16005] path=2 [16006]");
}

TEST(SideEffects, NewLimitsAskAgainForARoute) {
  Rig rig({.lsps = {Dynamic("a")}});
  const pcep::Ero five = Labels({21, 22, 23, 24, 25});
  rig.Send(Reply(1, {five}));
  EXPECT_EQ(rig.Offer(Msd(5)), kRefresh + " | request a rp=2");
  rig.Send(Reply(2, {five}));
  rig.Wait(10s);
  EXPECT_TRUE(rig.Offer(Msd(4)).contains("request a rp=3"));
}

TEST(Races, AChangeDuringTheHandshake) {
  Rig rig({.lsps = {Explicit("a")}});
  rig.Lose();
  rig.pce().silent = true;
  EXPECT_EQ(rig.Return(), "open");
  EXPECT_EQ(All({rig.Offer(Msd(9)), rig.Send({pcep::MessageType::kOpen, {PceOpen()}})}), "");
  const std::string heard = rig.Send({pcep::MessageType::kKeepalive});
  EXPECT_EQ(Occurrences(heard, kRefresh), 1) << heard;
  EXPECT_EQ(LastRefresh(rig).path_setup->sr->msd, 9);
}

TEST(Races, AChangeDuringTheSync) {
  Rig rig({.lsps = {Delegated("a")}});
  rig.Lose();
  rig.pce().unsent = 1 << 20;
  EXPECT_EQ(rig.Return(), "open");
  EXPECT_EQ(rig.Offer(kCapabilities + "pce_update: false"), kRefresh);
  rig.pce().unsent = 0;
  EXPECT_EQ(rig.Wait(), "report a S active [16001] | synced");
}

TEST(Races, ARequestThatCrossesTheRefreshDoesNotCostTheSession) {
  Rig rig({.lsps = {Delegated("a")}});
  rig.Offer(kCapabilities + "rsvp_te: false");
  EXPECT_EQ(rig.Send(Create("x", {Addresses({"10.0.0.1"})}).Type(pcep::PathSetupType::kRsvpTe)),
            "error srp=7 21/1");
  rig.Wait(10s);
  rig.Offer(kCapabilities + "pce_update: false");
  EXPECT_EQ(rig.Send(Update(1)), "error srp=7 19/1 lsp=1");
}

TEST(Races, ACreationThatTheRibHasNotAnsweredIsUndone) {
  Rig rig({});
  rig.rib().slow = true;
  rig.Send(Create("x"));
  EXPECT_EQ(rig.Offer(kCapabilities + "pce_initiated: false"), "rib remove x | " + kRefresh);
  EXPECT_EQ(rig.Answer(), "error srp=7 24/1");
  EXPECT_TRUE(rig.rib().lsps.empty());
}

TEST(Races, APathRequestInFlightIsMadeAgainUnderTheNewLimits) {
  Rig rig({.lsps = {Dynamic("a")}});
  EXPECT_EQ(rig.Offer(Msd(1)), kRefresh + " | notify rp=1 1/1 | request a rp=2");
  EXPECT_EQ(rig.Send(Reply(1, {Labels({21, 22})})), "error rp=1 8/0");
  EXPECT_EQ(rig.Send(Reply(2)), "rib update a [16005] | report a active [16005]");
}

TEST(Races, BothSidesAtOnceEndAsAFreshSessionWould) {
  const char* const kOurs[] = {"pce_update: false",
                               "pce_initiated: false",
                               "rsvp_te: false",
                               "max_paths: 1",
                               "sr_mpls {msd: 1}",
                               "srv6 {max_h_encaps: 9}",
                               "disjoint_association: false",
                               "sr_policy_association: false"};
  const std::function<void(pcep::OpenTlvs&)> kTheirs[] = {[](auto& t) { t.stateful->update = false; },
                                                          [](auto& t) { t.stateful->instantiation = false; },
                                                          [](auto& t) { t.path_setup->types.pop_back(); },
                                                          [](auto& t) { t.multipath.reset(); },
                                                          [](auto& t) { t.association_types.reset(); },
                                                          [](auto& t) { t.sr_policy.reset(); }};
  for (unsigned seed = 0; seed < 100; ++seed) {
    SCOPED_TRACE(seed);
    std::mt19937 random(seed);
    Scene scene = {.lsps = {Delegated("a", kCandidate)}, .open = PolicyOpen()};
    Rig rig(scene);
    for (int step = 0; step < 6; ++step) {
      rig.Send(Create("x" + std::to_string(step), TwoPaths({Policy(), Disjoint(1)})));
      scene.capabilities = kCapabilities;
      scene.open = PolicyOpen();
      for (const char* change : kOurs) {
        if (random() % 4 == 0) scene.capabilities += std::string(change) + " ";
      }
      for (const auto& change : kTheirs) {
        if (random() % 4 == 0) change(scene.open.tlvs);
      }
      ASSERT_TRUE(rig.Tell(Proto<v1::RibMessage>("capabilities {" + scene.capabilities + "}")));
      rig.Send(Refresh(scene.open));
      rig.Wait(random() % 3 * 1s);
    }
    rig.Wait(1h);
    Rig fresh(scene);
    const auto negotiated = Sorted(rig.Peer().negotiated());
    EXPECT_EQ(negotiated, Sorted(fresh.Peer().negotiated()));
    EXPECT_EQ(rig.Peer().counters().at("sessions"), 1U);
    EXPECT_EQ(rig.Info("a").delegated_to(), fresh.Info("a").delegated_to());
    for (const auto& [name, lsp] : rig.rib().lsps) {
      if (!lsp.pce_initiated()) continue;
      EXPECT_TRUE(negotiated.contains("stateful.instantiation"));
      EXPECT_TRUE(negotiated.contains("multipath") || lsp.state().paths_size() == 1);
      EXPECT_TRUE(negotiated.contains("association.disjoint") ||
                  rig.Info(name).lsp().associations().empty());
    }
  }
}

TEST(Preview, SaysWhatWouldHappenAndDoesNothing) {
  Rig rig({.lsps = {Delegated("a", Route({21, 22}))}, .pces = {"", "profile: PROFILE_POLA"}});
  rig.Send(Create("x"));
  v1::PreviewCapabilitiesResponse preview;
  rig.agent().PreviewCapabilities(
      Proto<v1::PreviewCapabilitiesRequest>("capabilities {" + Msd(1) + "pce_initiated: false}"),
      [&](auto outcome) { preview = outcome.value(); });
  EXPECT_EQ(rig.Wait(), "");
  const std::string changes = R"(changes {name: 'sr_mpls.msd' before: '4' after: '1'}
      changes {name: 'stateful.instantiation' before: 'yes'} down {count: 1 names: 'a'})";
  EXPECT_EQ(preview.DebugString(),
            Proto<v1::PreviewCapabilitiesResponse>(
                "peers {pce: 'pce1' action: CAPABILITY_ACTION_REFRESH " + changes +
                "removed {count: 1 names: 'x'}} "
                "peers {pce: 'pce2' action: CAPABILITY_ACTION_RECONNECT " +
                changes + "}")
                .DebugString());
}

}  // namespace
}  // namespace pcc::test
