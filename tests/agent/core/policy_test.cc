// SR Policies, SRv6, binding SIDs, groups, and the dialects of real PCEs.

#include "tests/agent/core/rig.h"

namespace pcc::test {
namespace {

const pcep::Lsp& LastReported(Rig& rig) {
  return *rig.Last(pcep::MessageType::kPcRpt).First<pcep::Lsp>();
}

TEST(Policies, AConfiguredCandidatePathIsReportedInFull) {
  Rig rig({.open = PolicyOpen()});
  EXPECT_EQ(rig.Put(Explicit("a", kCandidate + R"(candidate_path {
                policy_name: 'gold' name: 'main' discriminator: 5 priority: 3
                explicit_null: EXPLICIT_NULL_BOTH drop_upon_invalid: true })")),
            "report a active policy=100/200 [16001]");
  const auto& policy = *rig.Last(pcep::MessageType::kPcRpt).First<pcep::Association>();
  EXPECT_EQ(policy.policy_name, "gold");
  EXPECT_EQ(policy.candidate_path_name, "main");
  EXPECT_EQ(policy.candidate_path_id->protocol_origin, 30);
  EXPECT_EQ(policy.candidate_path_id->discriminator, 5U);
  EXPECT_EQ(LastReported(rig).computation_priority, 3);
  EXPECT_EQ(LastReported(rig).explicit_null_policy, 3);
  EXPECT_TRUE(LastReported(rig).invalidation->drop_enabled);

  EXPECT_EQ(rig.Put(Explicit("a", kCandidate + "candidate_path {discriminator: 5} "
                                               "state {oper: OPER_STATE_DOWN dropping: true}")),
            "report a up error=1 policy=100/200 [16001]");
  EXPECT_TRUE(LastReported(rig).invalidation->dropping);
  EXPECT_EQ(rig.Put(Explicit("plain")), "report plain active [16001]");
}

TEST(Policies, HoldCandidatePathsOfSeveralOrigins) {
  Rig rig({.lsps = {Explicit("a", kCandidate)}, .open = PolicyOpen()});
  EXPECT_EQ(rig.Send(Create("x", {Labels({16005}), Policy()})),
            "rib create x [16005] | report x srp=7 D C active policy=100/300 [16005]");
  EXPECT_EQ(rig.rib().lsps["x"].candidate_path().originator(), "192.0.2.101");
  EXPECT_EQ(rig.Send(Update(2, {Policy([](auto& p) { p.preference = 50; }), Labels({16005})})),
            "rib update x [16005] | report x srp=7 D C active policy=100/50 [16005]");
  EXPECT_EQ(rig.rib().last_operation.update().candidate_path().preference(), 50U);

  v1::ListPoliciesResponse page;
  auto pager = rig.agent().ListPolicies({}).value();
  while (pager(page)) {
  }
  ASSERT_EQ(page.policies_size(), 1);
  EXPECT_EQ(page.policies(0).candidate_paths(0).lsp().name(), "a");
  EXPECT_EQ(page.policies(0).candidate_paths(1).lsp().name(), "x");
}

TEST(Policies, AnOriginOfZeroIsTakenAsPcepEveryTime) {
  Rig rig({.open = PolicyOpen()});
  const auto policy = Policy([](auto& p) { p.candidate_path_id->protocol_origin = 0; });
  rig.Send(Create("x", {Labels({16005}), policy}));
  EXPECT_EQ(rig.Send(Update(1, {policy, Labels({17})})),
            "rib update x [17] | report x srp=7 D C active policy=100/300 [17]");
}

TEST(Policies, TheColorTlvIsForWhereThereIsNoAssociation) {
  const Scene scene = {.lsps = {Explicit("a", kCandidate)},
                       .open = PceOpen([](auto& t) { t.stateful->color = true; })};
  Rig rig(scene);
  EXPECT_EQ(rig.start(), "open | report a S active [16001] | synced");
  EXPECT_EQ(rig.Put(Dynamic("r", "setup_type: SETUP_TYPE_RSVP_TE dynamic: false color: 5")),
            "report r down color=5");
  EXPECT_EQ(rig.Offer(kCapabilities + "sr_policy_association: false"),
            "notify 255/1 | report a active color=100 [16001]");
}

TEST(Srv6, AHopComesBackAsItWasSent) {
  Rig rig({});
  const pcep::Ero ero{{pcep::Srv6Subobject{.sid = Ip("fcbb:bb00:2::"),
                                           .behavior = 48,
                                           .nai = {pcep::NaiType::kIpv6Node, Ip("2001:db8::2")},
                                           .structure = pcep::SidStructure{32, 16, 0, 80}}}};
  EXPECT_EQ(rig.Send(Create("x", {pcep::EndPoints{Ip("::"), Ip("2001:db8::3")}, ero})
                         .Type(pcep::PathSetupType::kSrv6)
                         .Bind({{.type = pcep::BindingType::kSrv6Sid, .sid = Ip("fc00::b")}})),
            "rib create x [fcbb:bb00:2::] | "
            "report x srp=7 D C active binding=fc00::b [fcbb:bb00:2::]");
  const pcep::Message& report = rig.Last(pcep::MessageType::kPcRpt);
  EXPECT_TRUE(*report.First<pcep::Ero>() == ero);
  EXPECT_EQ(report.First<pcep::Srp>()->path_setup_type, pcep::PathSetupType::kSrv6);
  EXPECT_EQ(rig.rib().lsps["x"].source(), "2001:db8::1");
  EXPECT_EQ(rig.rib().lsps["x"].state().paths(0).segments(0).structure().argument(), 80U);
}

TEST(Algorithm, IsReportedOnlyWhereItWasNegotiated) {
  Rig rig({.lsps = {Explicit("a",
                             "state {oper: OPER_STATE_UP "
                             "paths {segments {label: 21 algorithm: 128}}}")}});
  EXPECT_EQ(rig.start(), "open | report a S up [21] | synced");
  EXPECT_EQ(rig.Send(Refresh(PceOpen([](auto& t) { t.path_setup->sr->algorithm = true; }))),
            "report a up [21/128]");
}

TEST(Bindings, AreConfiguredRequestedChosenAndWithdrawn) {
  Rig rig({.lsps = {Delegated("a", "state {binding_sids {label: 15001}}")}});
  const auto bind = [&](const pcep::Binding& binding) {
    const std::string heard = rig.Send(Update(1).Bind({binding}));
    return heard.substr(heard.find("active") + 7);
  };
  EXPECT_EQ(bind({.label = 15001}), "binding=15001 [16005]");
  EXPECT_EQ(bind({.label = 15002}), "binding=15001 binding=15002 [16005]");
  EXPECT_EQ(bind({.remove = true, .label = 15002}), "-binding=15002 binding=15001 [16005]");
  EXPECT_EQ(bind({.empty = true}), "binding=15001 binding=15999 [16005]");

  // Traffic is being sent to the label that the RIB chose, so a restarted one must keep it.
  rig.CloseRib();
  rig.ForgetRib();
  rig.OpenRib();
  EXPECT_EQ(rig.rib().last_operation.update().binding_sids(0).label(), 15999U);
}

TEST(Groups, AreJoinedAndLeft) {
  Rig rig({.lsps = {Delegated("a", "associations {id: 2 protection {type: 8}}")}});
  pcep::Association group = Disjoint(1);
  EXPECT_EQ(rig.Send(Update(1, {group, Labels({17})})),
            "rib update a [17] | report a srp=7 D active protection=2 disjoint=1 [17]");
  EXPECT_EQ(rig.Send(Create("x", {Labels({18}), Disjoint(1, {.node = true})})), "error srp=7 26/6");
  group.remove = true;
  EXPECT_EQ(rig.Send(Update(1, {group, Labels({17})})),
            "rib update a [17] | report a srp=7 D active protection=2 -disjoint=1 [17]");
  EXPECT_EQ(rig.Send(Create("x", {Labels({18}), Protection(2, {8, true})})),
            "rib create x [18] | report x srp=7 D C active protection=2 [18]");
}

TEST(Groups, AProtectionGroupIsOneTunnel) {
  Rig rig({});
  for (const bool protecting : {false, true}) {
    rig.Send(Create(protecting ? "spare" : "main", {Labels({17}), Protection(9, {8, protecting})}));
    EXPECT_EQ(LastReported(rig).identifiers->tunnel_id, 9);
  }
}

TEST(Profiles, EncodeThePolicyInTheirOwnWay) {
  const struct {
    const char* profile;
    const char* report;
    uint16_t association;
    bool legacy_sr;
  } rows[] = {
      {"STANDARD", "binding=15001 [16001]", 6, false},
      {"POLA", "binding=15001 policy=100/200 [16001]", 6, false},
      {"NETPHONY", "binding=15001 [16001]", 6, true},
      {"CISCO_LEGACY", "cisco-binding=15001 [16001] cisco=100/200", 20, true},
      {"JUNIPER_LEGACY", "binding=15001 juniper=100/200 [16001]", 65505, true},
  };
  for (const auto& row : rows) {
    SCOPED_TRACE(row.profile);
    Rig rig({.pces = {std::string("profile: PROFILE_") + row.profile}});
    EXPECT_EQ(rig.Put(Explicit("a", kCandidate + "state {binding_sids {label: 15001}}")),
              std::string(row.profile == std::string("POLA") ? "report a srp=4294967294 active "
                                                             : "report a active ") +
                  row.report);
    const pcep::OpenTlvs& open = rig.Last(pcep::MessageType::kOpen).First<pcep::Open>()->tlvs;
    EXPECT_EQ(open.association_types->back(), row.association);
    EXPECT_EQ(open.legacy_sr.has_value(), row.legacy_sr);
    EXPECT_EQ(open.multipath.has_value(), row.profile == std::string("STANDARD"));
  }
}

TEST(Profiles, ADialectIsAcceptedFromAnyPceAndAnsweredInKind) {
  const pcep::Association juniper{.type = pcep::association_types::kJuniperSrPolicy,
                                  .source = Ip("192.0.2.1"),
                                  .juniper_policy_id = pcep::SrPolicyId{100, Ip("192.0.2.3")},
                                  .juniper_preference = 300};
  const std::pair<pcep::Object, std::string> rows[] = {
      {Policy(), "policy=100/300 [17]"},
      {juniper, "juniper=100/300 [17]"},
      {pcep::ToVendorInformation({100, 300}), "[17] cisco=100/300"},
  };
  for (const auto& [policy, report] : rows) {
    EXPECT_EQ(Rig({}).Send(Create("x", {Labels({17}), policy})),
              "rib create x [17] | report x srp=7 D C active " + report);
  }
}

TEST(Profiles, LeaveOutWhatTheirPceCannotRead) {
  const std::vector<std::string> lsps = {
      Explicit("adjacency",
               "state {oper: OPER_STATE_UP paths {segments {"
               "label: 21 nai {local: '10.0.0.1' remote: '10.0.0.2'}}}}"),
      Dynamic("empty", "delegate: true"), Explicit("ipv6", "endpoint: '2001:db8::3'"),
      Explicit("rsvp",
               "setup_type: SETUP_TYPE_RSVP_TE "
               "state {oper: OPER_STATE_UP paths {segments {address: '10.0.0.1'}}}")};
  Rig pola({.lsps = lsps, .pces = {"profile: PROFILE_POLA"}, .open = SyncOpen("SF")});
  EXPECT_EQ(pola.start(),
            "open | report adjacency S up [21] | report ipv6 S active [16001] | synced | "
            "report empty D down");
  EXPECT_EQ(pola.Send(Update(9)), "error 19/3 srp=7");
  EXPECT_EQ(Rig({.lsps = lsps, .pces = {"profile: PROFILE_NETPHONY"}}).start(),
            "open | report adjacency S up [21@10.0.0.1] | report empty D S down | "
            "report rsvp S up [10.0.0.1] | synced");
}

TEST(Profiles, PolaIsSparedWhatItsParserBreaksOn) {
  Rig rig({.lsps = {Explicit("nai", "state {paths {segments {nai {node: '10.0.0.1'}}}}")},
           .pces = {"profile: PROFILE_POLA"}});
  EXPECT_EQ(rig.start(), "open | synced");
  const pcep::OpenTlvs& open = rig.Last(pcep::MessageType::kOpen).First<pcep::Open>()->tlvs;
  EXPECT_EQ(open.path_setup->srv6->msds, (std::vector<pcep::Srv6Msd>{{44, 2}, {45, 0}}));
}

TEST(Profiles, NetphonyGetsOneReportAMessageAndNoExclusions) {
  const std::string terms = "constraints {exclude {address: '10.0.0.9'}}";
  for (const bool netphony : {false, true}) {
    Rig rig({.lsps = {Explicit("a", terms), Explicit("b", terms)},
             .pces = {netphony ? "profile: PROFILE_NETPHONY" : ""}});
    int reports = 0;
    bool excludes = false;
    for (const pcep::Message& message : rig.pce().received) {
      reports += message.type == pcep::MessageType::kPcRpt ? 1 : 0;
      excludes |= message.First<pcep::Xro>() != nullptr;
    }
    EXPECT_EQ(reports, netphony ? 3 : 2);
    EXPECT_EQ(excludes, !netphony);
  }
}

TEST(Profiles, SwitchesThatNoProfileSets) {
  const auto created = [](const std::string& switches) {
    return Rig({.pces = {"switches {" + switches + "}"}}).Send(Create("x", {Labels({17})}));
  };
  EXPECT_EQ(created("first_report_down: true"),
            "rib create x [17] | report x srp=7 D C down [17] | report x D C active [17]");
  EXPECT_EQ(created("report_sr_rro: true"),
            "rib create x [17] | report x srp=7 D C active [17] rro[17]");
  EXPECT_EQ(created("instantiation: false"), "error srp=7 24/1");

  Rig rig({.lsps = {Dynamic("a", "constraints {bandwidth_bps: 8 exclude_any: 1}")},
           .pces = {"switches {draft_order: true notifications: false}"}});
  EXPECT_TRUE(rig.start().ends_with("request a rp=1 BANDWIDTH LSPA")) << rig.start();
  EXPECT_EQ(rig.Wait(30s), "");
}

TEST(Profiles, TheOldSrCapabilityIsUnderstood) {
  Rig rig({.lsps = {Explicit("a")}, .open = PceOpen([](auto& t) {
                                      t.path_setup.reset();
                                      t.legacy_sr.emplace();
                                    })});
  EXPECT_EQ(rig.start(), "open | report a S active [16001] | synced");
}

}  // namespace
}  // namespace pcc::test
