// Each refusal has its own code, names the request first, and changes nothing.

#include "tests/agent/core/rig.h"

namespace pcc::test {
namespace {

using pcep::kMandatory;
using pcep::ObjectClass;
using pcep::PathAttrib;
using pcep::PathSetupType;
using pcep::SrSubobject;

struct Refused {
  const char* what;
  pcep::Message message;
  std::string answer;
};

std::string Err(const std::string& code) { return "error srp=7 " + code; }

std::string TableOf(Rig& rig) {
  v1::ListLspsResponse page;
  rig.agent().ListLsps({}).value()(page);
  for (v1::LspInfo& info : *page.mutable_lsps()) {
    info.clear_last_error();
    info.clear_delegation();
  }
  return page.DebugString();
}

void ExpectRefused(const Scene& scene, const std::vector<Refused>& rows) {
  for (const Refused& row : rows) {
    SCOPED_TRACE(row.what);
    Rig rig(scene);
    const std::string before = TableOf(rig);
    EXPECT_EQ(rig.Send(row.message), row.answer);
    EXPECT_EQ(TableOf(rig), before);
    EXPECT_EQ(rig.Peer().state() == v1::SESSION_STATE_UP, !row.answer.contains("close"));
    EXPECT_NE(rig.Peer().last_error_sent(), "");
  }
}

pcep::Ero Raw(uint8_t type, const pcep::Bytes& body) {
  return {{pcep::UnknownSubobject{.type = type, .body = body}}};
}

const Scene kTwoLsps = {.lsps = {Delegated("a"), Explicit("b")}};

TEST(Errors, MessagesAndObjects) {
  const auto with = [](const pcep::Object& extra) { return Update(1, {Labels({16005}), extra}); };
  ExpectRefused(
      kTwoLsps,
      {
          {"a message for a PCE",
           {pcep::MessageType::kPcRpt, {pcep::Lsp{}, pcep::Ero{}}},
           "error 2/0"},
          {"unknown class", with({pcep::UnknownObject{ObjectClass{200}, 1}, kMandatory}),
           Err("3/1")},
          {"unknown type", with({pcep::UnknownObject{ObjectClass::kLspa, 9}, kMandatory}),
           Err("3/2")},
          {"unsupported class", with({pcep::LoadBalancing{}, kMandatory}), Err("4/1")},
          {"unsupported type", with({pcep::GeneralizedBandwidth{.spec = {0, 0, 0, 0}}, kMandatory}),
           Err("4/2")},
          {"no endpoint", Create("x").Without(ObjectClass::kEndPoints), Err("6/3")},
          {"no LSP", Update(1).Without(ObjectClass::kLsp), Err("6/8")},
          {"update without ERO", Update(1, {}), Err("6/9")},
          {"creation without ERO", Create("x", {}), Err("6/9")},
          {"no SRP", Update(1).Without(ObjectClass::kSrp), "error 6/10"},
          {"unknown request", Reply(9), "error rp=9 8/0"},
          {"P2MP update", Update(1).Lsp([](auto& lsp) { lsp.p2mp = true; }), Err("19/12")},
          {"P2MP creation", Create("x").Lsp([](auto& lsp) { lsp.p2mp = true; }), Err("19/13")},
          {"auto-bandwidth", with(pcep::Lspa{.auto_bandwidth = pcep::Bytes()}), Err("19/14")},
      });
}

TEST(Errors, StatefulRequests) {
  ExpectRefused(
      kTwoLsps,
      {
          {"no name", Create("x").Lsp([](auto& lsp) { lsp.symbolic_name.reset(); }), Err("10/8")},
          {"not delegated", Update(2), Err("19/1 lsp=2")},
          {"update of an unknown LSP", Update(9), Err("19/3")},
          {"update of PLSP-ID 0", Update(0), Err("19/3")},
          {"removal of an unknown LSP", Remove(9), Err("19/3")},
          {"removal of all, with none", Remove(0), Err("19/3")},
          {"takeover of an unknown LSP", TakeOver(9), Err("19/3")},
          {"creation with an id", Create("x").Lsp([](auto& lsp) { lsp.plsp_id = 9; }), Err("19/8")},
          {"removal of a configured LSP", Remove(1), Err("19/9")},
          {"takeover of a configured LSP", TakeOver(2), Err("19/9")},
          {"resync", Resync(0), Err("20/4")},
          {"unknown setup type", Update(1).Type(PathSetupType::kPcecc), Err("21/1 | close")},
          {"the same in a creation", Create("x").Type(PathSetupType::kPcecc), Err("21/1 | close")},
          {"name in use", Create("b"), Err("23/1")},
          {"name too long", Create(std::string(1025, 'x')), Err("24/1")},
          {"route of another type", Create("x", {Addresses({"10.0.0.1"})}), Err("24/1")},
          {"the same in an update", Update(1, {Addresses({"10.0.0.1"})}),
           "report a srp=7 D active error=4 [16001]"},
          {"change of setup type", Update(1, {Sids({"fc00::1"})}).Type(PathSetupType::kSrv6),
           Err("21/2")},
      });
}

TEST(Errors, SrMplsRoutes) {
  const auto hops = [](const std::vector<pcep::Subobject>& list) {
    return Update(1, {pcep::Ero{list}});
  };
  const SrSubobject label = SrSubobject::FromLabel(16005);
  const SrSubobject bottom{.sid = 16005 << 12 | 0x100, .is_label = true, .has_label_fields = true};
  const pcep::Nai node{pcep::NaiType::kIpv4Node, Ip("192.0.2.3")};
  ExpectRefused(
      kTwoLsps,
      {
          {"only a NAI", hops({SrSubobject{.nai = node}}), Err("4/4")},
          {"implicit null", Update(1, {Labels({3})}), Err("10/2")},
          {"beyond the MSD", Update(1, {Labels({21, 22, 23, 24, 25})}), Err("10/3")},
          {"early bottom of stack", hops({bottom, label}), Err("10/4")},
          {"mixed hops", hops({label, Addresses({"10.0.0.1"}).subobjects[0]}), Err("10/5")},
          {"no SID and no NAI", Update(1, {Raw(36, {0x00, 0x0C})}), Err("10/6")},
          {"NAI left out", Update(1, {Raw(36, {0x10, 0x01, 0, 1, 0, 0})}), Err("10/11")},
          {"unknown NAI type", Update(1, {Raw(36, {0x90, 0x01, 0, 1, 0, 0, 0, 0, 0, 0})}),
           Err("10/13")},
          {"label and index", hops({label, SrSubobject{.sid = 5}}), Err("10/20")},
          {"SRv6 route", Update(1, {Sids({"fc00::1"})}), Err("19/19")},
          {"algorithm", hops({SrSubobject{.sid = label.sid, .is_label = true, .algorithm = 128}}),
           Err("19/33")},
      });
}

TEST(Errors, Srv6Routes) {
  const auto create = [](const pcep::Ero& ero) {
    return Create("x", {ero}).Type(PathSetupType::kSrv6);
  };
  const pcep::Srv6Subobject sid{.sid = Ip("fc00::1")};
  pcep::Bytes unknown_nai(38);
  unknown_nai[0] = 0x90;
  pcep::Bytes long_structure(30);
  long_structure[1] = 0x06;
  long_structure[22] = long_structure[23] = 100;
  ExpectRefused(
      kTwoLsps,
      {
          {"structure over 128 bits", create(Raw(40, long_structure)), Err("10/37")},
          {"beyond the MSD", create(Sids({"fc00::1", "fc00::2", "fc00::3"})), Err("10/40")},
          {"unknown NAI type", create(Raw(40, unknown_nai)), Err("10/41")},
          {"no SID and no NAI", create(Raw(40, {0, 3, 0, 0, 0, 0})), Err("10/42")},
          {"mixed hops", create({{sid, SrSubobject::FromLabel(16005)}}), Err("10/43")},
      });
  ExpectRefused({.capabilities = "sr_mpls {msd: 4} pce_initiated: true"},
                {{"not offered", create({{sid}}), Err("19/19")}});
}

TEST(Errors, Multipath) {
  const auto path = [](const PathAttrib& attrib) { return Update(1, {attrib, Labels({16005})}); };
  ExpectRefused(
      kTwoLsps,
      {
          {"id twice", Update(1, TwoPaths({PathAttrib{.path_id = 1}, Labels({17})})), Err("10/38")},
          {"composite with hops", path({.color = 5}), Err("19/21")},
          {"too many",
           Update(1, TwoPaths({PathAttrib{}, Labels({17}), PathAttrib{}, Labels({18}), PathAttrib{},
                               Labels({19})})),
           Err("19/36")},
          {"composite", Update(1, {PathAttrib{.color = 5}, pcep::Ero()}), Err("19/36")},
          {"reverse", path({.reverse = true}), Err("19/36")},
          {"forward class", path({.forward_class = pcep::ForwardClass()}), Err("19/36")},
          {"opposite path 0", path({.opposite_paths = {{}}}), Err("19/37")},
      });
  ExpectRefused({.lsps = {Delegated("a")}, .open = PceOpen([](auto& t) { t.multipath.reset(); })},
                {{"not negotiated", path({}), Err("10/45")}});
  ExpectRefused(
      {.lsps = {Delegated("a")}, .open = PceOpen([](auto& t) { t.multipath->weight = false; })},
      {{"weights not negotiated", path({.weight = 2}), Err("19/36")}});
}

TEST(Errors, Groups) {
  const auto join = [](const pcep::Association& group, const char* endpoint = "192.0.2.3") {
    return Create("x", {pcep::EndPoints{Ip("192.0.2.1"), Ip(endpoint)}, Labels({16005}), group});
  };
  pcep::Association bare = Disjoint(1);
  bare.disjointness.reset();
  pcep::Association leaving = Disjoint(9);
  leaving.remove = true;
  Objects many = {Labels({16005})};
  for (uint16_t id = 10; id < 75; ++id) many.emplace_back(Disjoint(id));
  const pcep::PathProtection spare{.protection_type = 8, .protecting = true};
  ExpectRefused(
      {.lsps = {Delegated("a"), Explicit("b",
                                         "associations {id: 1 disjoint {link: true}} "
                                         "associations {id: 2 protection {type: 8}}")}},
      {
          {"no configuration TLV", join(bare), Err("6/15")},
          {"colours differ", join(Protection(2, spare)).Lsp([](auto& lsp) { lsp.color = 5; }),
           Err("19/32")},
          {"policy association", join({.type = 3, .id = 1, .source = Ip("192.0.2.1")}),
           Err("26/1")},
          {"too many groups", Create("x", many), Err("26/3")},
          {"leaving an unknown group", Update(1, {leaving, Labels({16005})}), Err("26/4")},
          {"against the configuration", join(Disjoint(1, {.node = true})), Err("26/5")},
          {"another protection type", join(Protection(2, {4, true})), Err("26/6")},
          {"reserved id", join(Disjoint(0)), Err("26/8")},
          {"other endpoints", join(Protection(2, spare), "192.0.2.4"), Err("26/9")},
          {"second working LSP", join(Protection(2, {8})), Err("26/10")},
          {"unknown protection type", join(Protection(3, {63})), Err("26/11")},
      });

  Scene full;
  for (int i = 0; i < 256; ++i) {
    full.lsps.push_back(Explicit(std::to_string(i), "associations {id: 1 disjoint {link: true}}"));
  }
  ExpectRefused(full, {{"too many LSPs", join(Disjoint(1)), Err("26/2")}});
}

TEST(Errors, Policies) {
  using Edit = std::function<void(pcep::Association&)>;
  const auto create = [](const Edit& edit) { return Create("x", {Labels({16005}), Policy(edit)}); };
  const auto update = [](uint32_t id, const Edit& edit) {
    return Update(id, {Policy(edit), Labels({16005})});
  };
  ExpectRefused(
      {.lsps = {Delegated("a", kCandidate), Delegated("b")}, .open = PolicyOpen()},
      {
          {"no identifier", create([](auto& p) { p.candidate_path_id.reset(); }), Err("6/21")},
          {"no association", Create("x"), Err("6/22")},
          {"another colour", Update(1).Lsp([](auto& lsp) { lsp.color = 5; }), Err("19/31")},
          {"two policies", Create("x", {Labels({16005}), Policy(), Policy()}), Err("26/7")},
          {"leaving the policy", update(1, [](auto& p) { p.remove = true; }), Err("26/7")},
          {"joining later", update(2, {}), Err("26/7")},
          {"colour 0", create([](auto& p) { p.policy_id->color = 0; }), Err("26/20")},
          {"association id 2", create([](auto& p) { p.id = 2; }), Err("26/20")},
          {"another policy", update(1, [](auto& p) { p.policy_id->color = 5; }), Err("26/20")},
          {"another identifier", update(1, {}), Err("26/21")},
      });
  ExpectRefused({.capabilities = kCapabilities + "sr_policy_association: false"},
                {{"not offered", create({}), Err("26/1")}});
}

TEST(Errors, Bindings) {
  using pcep::BindingType;
  ExpectRefused(
      kTwoLsps,
      {
          {"allocated by the PCE",
           Update(1).Bind({{.label = 15001}}).Lsp([](auto& lsp) { lsp.pce_allocation = true; }),
           Err("19/16 | close")},
          {"reserved label", Update(1).Bind({{.label = 3}}), Err("32/1")},
          {"other data plane", Update(1).Bind({{.type = BindingType::kSrv6Sid, .empty = true}}),
           Err("32/3")},
          {"not there", Update(1).Bind({{.remove = true, .label = 15001}}), Err("32/4")},
          {"two types",
           Update(1).Bind(
               {{.label = 15001}, {.type = BindingType::kLabelStackEntry, .label = 15001}}),
           Err("32/5")},
      });
}

TEST(Errors, StrictModeRefusesWhatIsOtherwiseTolerated) {
  const std::vector<Refused> rows = {
      {"misordered", Update(1, {Labels({16005}), Disjoint(1)}), Err("10/11")},
      {"no TLV 71", Create("x", {Labels({16005}), Policy()}), Err("10/44 | close")},
      {"no setup type", Create("x").Srp([](auto& srp) { srp.path_setup_type.reset(); }),
       Err("24/1")},
  };
  ExpectRefused({.lsps = {Delegated("a")}, .pces = {"switches {strict: true}"}}, rows);
  for (const Refused& row : rows) {
    EXPECT_TRUE(Rig({.lsps = {Delegated("a")}}).Send(row.message).starts_with("rib ")) << row.what;
  }
  ExpectRefused({.pces = {"switches {strict: true}"}},
                {{"P clear",
                  {pcep::MessageType::kPcRep, {pcep::Rp{9}, Labels({16005})}},
                  "error rp=9 10/1"}});
}

TEST(Errors, CapabilitiesThatWereNotNegotiated) {
  ExpectRefused({.lsps = {Delegated("a")}, .open = PceOpen([](auto& t) { t.stateful.reset(); })},
                {{"update", Update(1), Err("19/2 | close")}, {"create", Create("x"), Err("24/1")}});
  ExpectRefused({.capabilities = "sr_mpls {msd: 4}"}, {{"create", Create("x"), Err("24/1")}});
}

TEST(Errors, Opens) {
  const std::pair<const char*, pcep::Open> rows[] = {
      {"10/12", PceOpen([](auto& t) { t.path_setup->sr.reset(); })},
      {"10/34", PceOpen([](auto& t) { t.path_setup->srv6.reset(); })},
      {"21/2", PceOpen([](auto& t) { t.path_setup = {{PathSetupType::kPcecc}}; })},
      {"20/6", PceOpen([](auto& t) {
         t.stateful->include_db_version = true;
         t.db_version = 0;
       })},
  };
  for (const auto& [code, open] : rows) {
    Rig rig({.open = open});
    EXPECT_TRUE(rig.start().starts_with(std::string("open | error ") + code)) << rig.start();
    EXPECT_EQ(rig.Peer().state(), v1::SESSION_STATE_DOWN);
  }
  Rig twins({.pces = {"", ""}, .open = PceOpen([](auto& t) { t.speaker_entity_id = "same"; })});
  EXPECT_EQ(Occurrences(twins.start(), "error 20/7"), 1) << twins.start();
  EXPECT_EQ(Occurrences(twins.start(), "synced"), 1);
}

TEST(Errors, OneBadRequestDoesNotSpoilTheMessage) {
  Rig rig(kTwoLsps);
  pcep::Message both = Update(1).Bind({{.label = 3}});
  const pcep::Message second = Update(1).Srp([](auto& srp) { srp.srp_id = 8; });
  both.objects.insert(both.objects.end(), second.objects.begin(), second.objects.end());
  EXPECT_EQ(rig.Send(both),
            "rib update a [16005] | error srp=7 32/1 | report a srp=8 D active [16005]");
}

TEST(Errors, EveryRefusalOfTheRib) {
  // An update gets the same PCErr as a creation, unless there is an LSP error code for it.
  const std::map<v1::RefusalCode, std::pair<std::string, int>> rows = {
      {v1::REFUSAL_CODE_UNSPECIFIED, {"24/2", 5}},
      {v1::REFUSAL_CODE_INTERNAL, {"24/2", 5}},
      {v1::REFUSAL_CODE_UNACCEPTABLE, {"24/1", 4}},
      {v1::REFUSAL_CODE_NOT_FOUND, {"19/3", 0}},
      {v1::REFUSAL_CODE_NAME_IN_USE, {"23/1", 0}},
      {v1::REFUSAL_CODE_LIMIT_REACHED, {"19/6", 2}},
      {v1::REFUSAL_CODE_SIGNALING, {"24/3", 8}},
      {v1::REFUSAL_CODE_BAD_LABEL, {"10/2", 0}},
      {v1::REFUSAL_CODE_TOO_DEEP, {"10/3", 0}},
      {v1::REFUSAL_CODE_TOO_MANY_PATHS, {"19/36", 0}},
      {v1::REFUSAL_CODE_UNKNOWN_SID, {"10/14", 0}},
      {v1::REFUSAL_CODE_NAI_UNRESOLVED, {"10/15", 0}},
      {v1::REFUSAL_CODE_NO_SRGB, {"10/16", 0}},
      {v1::REFUSAL_CODE_BEYOND_SRGB, {"10/17", 0}},
      {v1::REFUSAL_CODE_NO_SRLB, {"10/18", 0}},
      {v1::REFUSAL_CODE_BEYOND_SRLB, {"10/19", 0}},
      {v1::REFUSAL_CODE_SID_VERIFICATION, {"24/1", 10}},
      {v1::REFUSAL_CODE_BINDING_INVALID, {"32/1", 0}},
      {v1::REFUSAL_CODE_BINDING_UNAVAILABLE, {"32/2", 0}},
      {v1::REFUSAL_CODE_BINDING_EXHAUSTED, {"32/3", 0}},
      {v1::REFUSAL_CODE_BAD_COLOR, {"19/31", 0}},
      {v1::REFUSAL_CODE_DUPLICATE_CANDIDATE_PATH, {"26/21", 0}},
      {v1::REFUSAL_CODE_UNKNOWN_GROUP, {"26/4", 0}},
      {v1::REFUSAL_CODE_BAD_POLICY_PARAMETERS, {"26/13", 0}},
  };
  EXPECT_EQ(std::ssize(rows), v1::RefusalCode_descriptor()->value_count());
  for (const auto& [code, answer] : rows) {
    SCOPED_TRACE(v1::RefusalCode_Name(code));
    const auto& [error, lsp_error] = answer;
    Rig rig(kTwoLsps);
    const std::string before = TableOf(rig);
    rig.rib().refusal = Proto<v1::Refusal>("reason: 'not today'");
    rig.rib().refusal->set_code(code);
    EXPECT_EQ(rig.Send(Create("x")), "rib create x [16005] | " + Err(error));
    const std::string report =
        "report a srp=7 D active error=" + std::to_string(lsp_error) + " [16001]";
    EXPECT_EQ(rig.Send(Update(1)), "rib update a [16005] | " + (lsp_error ? report : Err(error)));
    EXPECT_EQ(TableOf(rig), before);
    EXPECT_EQ(rig.Info("a").last_error(), "the RIB refused: not today");
  }
}

TEST(Errors, TheRibsDepthRefusalFollowsTheSetupType) {
  Rig rig({});
  rig.rib().refusal = Proto<v1::Refusal>("code: REFUSAL_CODE_TOO_DEEP");
  EXPECT_EQ(rig.Send(Create("x", {Sids({"fc00::1"})}).Type(PathSetupType::kSrv6)),
            "rib create x [fc00::1] | error srp=7 10/40");
}

}  // namespace
}  // namespace pcc::test
