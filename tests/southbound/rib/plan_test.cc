#include <fmt/format.h>

#include "tests/southbound/rib/fixture.h"

namespace pcc::rib {
namespace {

std::string PolicyWith(const std::string& candidate) {
  return "policies: [{name: p, color: 1, endpoint: 192.0.2.3, candidate_paths: [" + candidate +
         "]}]";
}

TEST(Plan, NamesEachMistakeWithItsLine) {
  const std::string other =
      "policies:\n- {name: a, color: 1, endpoint: '::1', binding_sid: 99}\n- ";
  const std::pair<std::string, const char*> cases[] = {
      {other + "{name: a, color: 2, endpoint: '::1'}", ":4: policies[1].name: duplicate policy"},
      {other + "{name: b, color: 1, endpoint: '0::01'}", ":4: policies[1]: duplicate policy"},
      {other + "{name: b, color: 2, endpoint: '::1', binding_sid: 99}", "is already that of"},
      {other + "{name: b, endpoint: '::1'}", "policies[1].color: is required"},
      {other + "{name: b, color: 2, endpoint: r3}", "expected an IPv4 or IPv6 address"},
      {PolicyWith("{name: a, dynamic: {}}, {name: a, dynamic: {}}"), "duplicate name \"p/a\""},
      {PolicyWith("{name: a, dynamic: {}, discriminator: 1}, "
                  "{name: b, dynamic: {}, discriminator: 1}"),
       "candidate_paths[1].discriminator"},
      {PolicyWith("{name: a}"), "needs either dynamic"},
      {PolicyWith("{name: a, dynamic: {}, segment_lists: [{}]}"), "needs either dynamic"},
      {PolicyWith("{name: a, segment_lists: [{segments: [16, '::2']}]}"), "segments[1]: labels,"},
      {PolicyWith("{name: a, segment_lists: [{segments: [1048576]}]}"), "expected 0 to 1048575"},
      {PolicyWith("{name: a, segment_lists: [{segments: [192.0.2.2]}]}"), "RSVP-TE goes under"},
      {PolicyWith("{name: a, segment_lists: [{down: true}]}"), "is state"},
      {PolicyWith("{name: a, dynamic: {max_delay_us: -1}}"), "must not be negative"},
      {PolicyWith("{name: a, dynamic: {}, associations: [{id: 1}]}"), "needs disjoint, "},
      {PolicyWith("{name: a, dynamic: {}}") + "\nlsps: [{name: p/a, endpoint: '::1', dynamic: {}}]",
       ":3: lsps[0].name: duplicate"},
      {"capabilities: {sr_mpls: {}}", ":2: capabilities.sr_mpls: needs msd"},
      {"steering: [{lsp: a, prefixes: [10.0.0.1/8]}]", "such as 10.0.0.0/8"},
      {"steering: [{lsp: a, prefixes: 10.0.0.0/8}, {lsp: b, prefixes: 10.0.0.0/8}]", "twice"},
      {"segment_routing: {sids: [{nai: {node: '::1'}}]}", "sids[0]: expected a label"},
      {"segment_routing: {srgb: {first: 99, last: 17}}", "in that order"},
      {"memory: {delays: [{segment: 16}, {segment: 16}]}", "duplicate delay"},
  };
  for (const auto& [text, error] : cases) {
    const auto plan = ParsePlan(kRouter + text);
    ASSERT_FALSE(plan) << text;
    EXPECT_THAT(plan.error().ToString(), HasSubstr(error));
  }
  EXPECT_EQ(ParsePlan("").error().ToString(), "<text>: router: needs ipv4 or ipv6");
}

TEST(Plan, WarnsOfBindingLabelsThatTheIgpMayTake) {
  const auto warnings = [](int label, const std::string& routing) {
    return ParsePlan(kRouter +
                     PolicyWith(fmt::format("{{name: a, dynamic: {{}}, binding_sid: {}}}", label)) +
                     "\nsegment_routing: {" + routing + "}")
        .value()
        .warnings;
  };
  // FRR's defaults.
  EXPECT_THAT(warnings(15000, ""), ElementsAre(HasSubstr("15000 is inside the SRLB")));
  EXPECT_THAT(warnings(23999, ""), ElementsAre(HasSubstr("23999 is inside the SRGB")));
  EXPECT_THAT(warnings(14999, ""), IsEmpty());
  EXPECT_THAT(warnings(24000, ""), IsEmpty());
  EXPECT_THAT(warnings(15000, "srlb: {first: 100, last: 199}"), IsEmpty());
  EXPECT_THAT(warnings(99, "srlb: {first: 99999, last: 100999}"),
              ElementsAre(HasSubstr("binding_labels overlaps the SRLB")));
}

TEST(Plan, TheExamplesDrawNoWarning) {
  for (const char* file : {"deploy/examples/rib.yaml", "deploy/examples/demo/rib.yaml"}) {
    EXPECT_THAT(LoadPlan(file).value().warnings, IsEmpty()) << file;
  }
}

TEST_F(RibTest, InfersSetupTypesAndDelegation) {
  Load(R"(lsps:
- {name: v4, endpoint: 192.0.2.3, dynamic: {}}
- {name: v6, endpoint: "::3", dynamic: {}, delegate: false}
- {name: labels, endpoint: "::3", segment_lists: [{segments: [16]}]}
- {name: hops, endpoint: "::3", hops: ["::2"], delegate: true}
)" + kHeader);
  EXPECT_EQ(lsps_["v4"].setup_type(), v1::SETUP_TYPE_SR_MPLS);
  EXPECT_EQ(lsps_["v6"].setup_type(), v1::SETUP_TYPE_SRV6);
  EXPECT_EQ(lsps_["labels"].setup_type(), v1::SETUP_TYPE_SR_MPLS);
  EXPECT_EQ(lsps_["hops"].setup_type(), v1::SETUP_TYPE_RSVP_TE);
  EXPECT_TRUE(lsps_["v4"].delegate() && lsps_["hops"].delegate());
  EXPECT_FALSE(lsps_["v6"].delegate() || lsps_["labels"].delegate() || lsps_["v4"].has_color());
}

TEST_F(RibTest, ADiscriminatorDependsOnTheNameAlone) {
  Load(kHeader + PolicyWith("{name: b, dynamic: {}}, {name: a, dynamic: {}}"));
  // The published FNV-1a value of "a".
  EXPECT_EQ(lsps_["p/a"].candidate_path().discriminator(), 0xE40C292C);
}

}  // namespace
}  // namespace pcc::rib
