// Constraints, associations and bindings.
#include <cmath>

#include "agent/translate/associations.h"
#include "agent/translate/bindings.h"
#include "agent/translate/constraints.h"
#include "pcep/grammar/grammar.h"
#include "pcep/wire/codec.h"
#include "tests/agent/requests/support.h"

namespace pcc::test {
namespace {

constexpr ConstraintContext kEverything{.algorithm = true, .several_paths = true};

constexpr char kAllConstraints[] = R"(
  optimize: METRIC_TYPE_TE bandwidth_bps: 1000000001 max_delay_us: 20000 max_hops: 6
  metrics {type: METRIC_TYPE_IGP value: 50 bound: true optional: true}
  metrics {type: METRIC_TYPE_LOSS}
  paths: 2 max_delay_difference_us: 500 exclude_any: 1 setup_priority: 3 algorithm: 128
  objective_function: 2 class_type: 1 max_link_utilization: 80
  include {address: '10.0.0.1/32'} exclude {srlg: 9} vendor {enterprise: 32473 data: 'abcde'})";

std::vector<pcep::Object> ObjectsFor(const std::string& text, const ConstraintContext& context) {
  const auto constraints = Proto<v1::Constraints>(text);
  EXPECT_TRUE(CheckConstraints(constraints));
  std::vector<pcep::Object> objects;
  AppendConstraints(constraints, context, objects);
  return objects;
}

std::string ObjectsHex(const std::vector<pcep::Object>& objects) {
  return pcep::ToHex(pcep::Encode({pcep::MessageType::kPcReq, objects}).value()).substr(8);
}

TEST(Constraints, MatchTheBytesOfTheRfcs) {
  EXPECT_EQ(ObjectsHex(ObjectsFor("optimize: METRIC_TYPE_DELAY bandwidth_bps: 8000 include_any: 2 "
                                  "max_delay_difference_us: 500 objective_function: 1",
                                  kEverything)),
            Squeezed("09120014 00000000 00000002 00000000 07070000"  // LSPA
                     "05120008 447a0000"                             // 1000 bytes a second
                     "0612000c 0000020c 00000000"                    // Delay, C
                     "0612000c 0000037f 43fa0000"                    // Difference, B and C
                     "15120008 00010000"));
}

TEST(Constraints, DelayDifferenceFollowsTheContext) {
  const std::string optional = "max_delay_difference_us: 500 delay_difference_optional: true";
  EXPECT_EQ(
      ObjectsHex(ObjectsFor(optional, {.delay_difference_metric = 99, .several_paths = true})),
      "0610000c0000036343fa0000");
  EXPECT_TRUE(ObjectsFor(optional + " algorithm: 1", {}).empty());
  const auto listed = FindDelayDifferenceBound(Proto<v1::Constraints>(
      "metrics {type: METRIC_TYPE_DELAY_DIFFERENCE value: 7 bound: true optional: true}"));
  ASSERT_TRUE(listed);
  EXPECT_EQ(listed->max_us, 7);
  EXPECT_TRUE(listed->optional);
}

TEST(Constraints, SidDepthStaysWithinTheSessionLimit) {
  EXPECT_EQ(
      ObjectsHex(ObjectsFor("optimize: METRIC_TYPE_SID_DEPTH max_sid_depth: 9", {.max_sids = 4})),
      "0612000c0000030b40800000");
}

TEST(Constraints, FitARequestAndAReport) {
  pcep::Message request{pcep::MessageType::kPcReq,
                        {{pcep::Rp{.request_id = 1}, pcep::kMandatory},
                         {pcep::EndPoints{Ip("::1"), Ip("::2")}, pcep::kMandatory}}};
  pcep::Message report{pcep::MessageType::kPcRpt, {pcep::Lsp{.plsp_id = 1}, pcep::Ero{}}};
  for (pcep::Message* message : {&request, &report}) {
    ConstraintContext context = kEverything;
    context.report = message == &report;
    for (auto& object : ObjectsFor(kAllConstraints, context)) message->objects.push_back(object);
    const pcep::Verdict verdict = pcep::Check(*message, pcep::GrammarMode::kStrict);
    EXPECT_TRUE(verdict.conforming()) << verdict.ToString();
  }
}

TEST(Constraints, BadValuesNameTheirField) {
  const std::pair<const char*, const char*> cases[] = {
      {"bandwidth_bps: nan", "bandwidth_bps"},
      {"bandwidth_bps: 1e300", "bandwidth_bps"},
      {"max_delay_us: -1", "max_delay_us"},
      {"max_delay_difference_us: inf", "max_delay_difference_us"},
      {"max_loss_percent: 101", "max_loss_percent"},
      {"optimize: 257", "optimize"},
      {"optimize: -1", "optimize"},
      {"metrics {value: 1}", "metrics[0].type"},
      {"metrics {type: 1 value: nan}", "metrics[0].value"},
      {"max_hops: 1 metrics {type: METRIC_TYPE_HOPS bound: true}", "metrics[0]"},
      {"paths: 255", "paths"},
      {"setup_priority: 8", "setup_priority"},
      {"algorithm_strict: true", "algorithm_strict"},
      {"include {srlg: 1}", "include[0].srlg"},
      {"exclude {address: 'x'}", "exclude[0].address"},
  };
  for (const auto& [text, field] : cases) {
    const auto checked = CheckConstraints(Proto<v1::Constraints>(text));
    ASSERT_FALSE(checked) << text;
    EXPECT_EQ(checked.error().field, field);
  }
}

TEST(Constraints, AnEchoChangesNothing) {
  ConstraintContext context = kEverything;
  context.report = true;
  auto echo = ObjectsFor(kAllConstraints, context);
  for (pcep::Object& object : echo) object.processing = false;
  auto constraints = Proto<v1::Constraints>(kAllConstraints);
  EXPECT_EQ(MergeConstraints(echo, context, constraints), false);
  ExpectProto(constraints, kAllConstraints);
}

TEST(Constraints, APceSetsThem) {
  const std::vector<pcep::Object> objects = {
      pcep::Lspa{.include_all = 4, .setup_priority = 2, .holding_priority = 7},
      pcep::Bandwidth{1000},
      pcep::Metric{.type = 2},
      pcep::Metric{.type = 1, .value = 30},  // A result.
      pcep::Metric{.type = 12, .value = 900, .bound = true},
      pcep::Metric{.type = 12, .value = 1, .bound = true},  // A repeat.
      pcep::Metric{.type = 22, .value = 5, .bound = true},
      {pcep::Metric{.type = 127, .value = 50, .bound = true}, pcep::kMandatory},
      pcep::Xro{{pcep::SrlgSubobject{.srlg = 3}}},
      pcep::Iro{{pcep::UnknownSubobject{.type = 99}}},
      pcep::ToVendorInformation({.color = 5})};
  auto constraints = Proto<v1::Constraints>("max_hops: 4");
  EXPECT_EQ(MergeConstraints(objects, kEverything, constraints), true);
  ExpectProto(constraints, R"(
    max_hops: 4 include_all: 4 setup_priority: 2 bandwidth_bps: 8000 optimize: METRIC_TYPE_TE
    max_delay_us: 900 metrics {type: 22 value: 5 bound: true} max_delay_difference_us: 50
    exclude {srlg: 3})");
}

TEST(Constraints, ABadOneFromAPceChangesNothing) {
  const std::pair<pcep::Object, pcep::ErrorCode> cases[] = {
      {pcep::Bandwidth{NAN}, {24, 1}},
      {pcep::Metric{.type = 127, .value = -1, .bound = true}, {24, 1}},
      {{pcep::Iro{{pcep::UnknownSubobject{.type = 99}}}, pcep::kMandatory}, {24, 1}},
      {pcep::Lspa{.sr_algorithm = pcep::SrAlgorithm{128}}, {19, 33}},
  };
  for (const auto& [object, code] : cases) {
    v1::Constraints constraints;
    const std::vector<pcep::Object> objects = {pcep::ObjectiveFunction{1}, object};
    const auto merged = MergeConstraints(objects, {.several_paths = true}, constraints);
    ASSERT_FALSE(merged);
    EXPECT_EQ(merged.error().code, code);
    ExpectProto(constraints, "");
  }
}

TEST(Associations, MatchTheBytesOfTheRfcs) {
  const std::pair<std::string, const char*> cases[] = {
      {"id: 5 disjoint {node: true strict: true}",
       "28100018 00000000 00020005 c0000201 002e0004 00000012"},
      {"id: 5 protection {protecting: true type: 8}",
       "28100018 00000000 00010005 c0000201 00260004 20000001"},
  };
  for (const auto& [text, hex] : cases) {
    const auto wire = ToAssociation(Proto<v1::Association>(text), Ip("192.0.2.1"));
    ASSERT_TRUE(wire);
    EXPECT_EQ(ObjectsHex({*wire}), Squeezed(hex));
    ExpectProto(FromAssociation(*wire).value(), text + " source: '192.0.2.1'");
  }
}

TEST(Associations, BadOnesAreRefused) {
  const std::pair<std::string, const char*> cases[] = {
      {"{id: 0 disjoint {}}", "associations[0].id"},
      {"{id: 65535 disjoint {}}", "associations[0].id"},
      {"{id: 1}", "associations[0]"},
      {"{id: 1 source: 'x' disjoint {}}", "associations[0].source"},
      {"{id: 1 protection {type: 3}}", "associations[0].protection.type"},
      {"{id: 1 disjoint {}}, {id: 1 source: '::1' disjoint {link: true}}", "associations[1]"},
  };
  for (const auto& [list, field] : cases) {
    const auto wire =
        ToAssociations(Proto<v1::Lsp>("associations: [" + list + "]").associations(), Ip("::1"));
    ASSERT_FALSE(wire) << list;
    EXPECT_EQ(wire.error().field, field);
  }
}

TEST(Associations, APceJoinsAndLeavesGroups) {
  const pcep::Address source = Ip("::1");
  Repeated<v1::Association> groups;
  const auto merge = [&](pcep::Association association) -> std::string {
    association.source = source;
    const auto merged = MergeAssociation(association, source, groups);
    return !merged ? pcep::ToString(merged.error().code) : *merged ? "changed" : "same";
  };
  const pcep::Disjointness links{.link = true};
  EXPECT_EQ(merge({.type = 4, .id = 1}), "26/1");
  EXPECT_EQ(merge({.type = 2, .id = 1}), "6/15");
  EXPECT_EQ(merge({.type = 2, .id = 0, .disjointness = links}), "26/8");
  EXPECT_EQ(merge({.type = 1, .id = 1, .path_protection = pcep::PathProtection{3}}), "26/11");
  EXPECT_EQ(merge({.type = 2, .id = 1, .remove = true}), "26/4");
  EXPECT_EQ(merge({.type = 2, .id = 1, .disjointness = links}), "changed");
  EXPECT_EQ(merge({.type = 2, .id = 1, .disjointness = links, .disjointness_status = links}),
            "same");
  EXPECT_EQ(merge({.type = 2, .id = 2, .disjointness = links}), "changed");
  EXPECT_EQ(merge({.type = 1, .id = 1}), "changed");
  EXPECT_EQ(merge({.type = 1, .id = 2, .path_protection = pcep::PathProtection{8}}), "26/6");
  EXPECT_EQ(merge({.type = 2, .id = 0xFFFF, .remove = true}), "changed");
  ASSERT_EQ(groups.size(), 1);
  EXPECT_TRUE(groups[0].has_protection());
}

TEST(Bindings, MatchTheBytesOfTheRfc) {
  const std::pair<const char*, const char*> cases[] = {
      {"label: 15001", "00370007 00000000 03a99000"},
      {"sid: '2001:db8::1'", "00370014 02000000 20010db8 00000000 00000000 00000001"},
      {"sid: '2001:db8::1' behavior: 14 structure {locator_block: 32 function: 16}",
       "0037001c 03000000 20010db8 00000000 00000000 00000001 0000000e 20001000"},
  };
  for (const auto& [text, hex] : cases) {
    const auto wire = ToBinding(Proto<v1::BindingSid>(text));
    ASSERT_TRUE(wire);
    EXPECT_EQ(ObjectsHex({pcep::Lsp{.bindings = {*wire}}}).substr(16), Squeezed(hex));
    ExpectProto(FromBinding(*wire).value(), text);
  }
  for (const char* bad : {"", "label: 15", "label: 1048576", "label: 16 behavior: 1", "sid: '::'",
                          "sid: '10.0.0.1'", "sid: '::1' structure {function: 129}"}) {
    EXPECT_FALSE(ToBinding(Proto<v1::BindingSid>(bad))) << bad;
  }
}

TEST(Bindings, APceAsksAndWithdraws) {
  using enum pcep::BindingType;
  Repeated<v1::BindingSid> wanted;
  const std::vector<pcep::Binding> present = {{.label = 500}};
  const auto merge = [&](const std::vector<pcep::Binding>& tlvs) -> std::string {
    const auto merged = MergeBindings(tlvs, v1::SETUP_TYPE_SR_MPLS, present, wanted);
    return !merged ? pcep::ToString(merged.error().code) : *merged ? "changed" : "same";
  };
  EXPECT_EQ(merge({{.label = 100}, {.label = 3}}), "32/1");
  EXPECT_EQ(merge({{.type = kSrv6Sid, .empty = true}}), "32/3");
  EXPECT_EQ(merge({{.remove = true, .empty = true}}), "32/4");
  EXPECT_EQ(merge({{.remove = true, .label = 500}}), "32/4");
  EXPECT_EQ(merge({{.label = 100}, {.type = kLabelStackEntry, .label = 100}}), "32/5");
  EXPECT_EQ(merge({{.type = kSrv6SidWithStructure, .sid = Ip("::1"), .structure = {128, 1}}}),
            "10/37");
  EXPECT_EQ(merge({{.label = 500}}), "same");
  EXPECT_TRUE(wanted.empty());
  EXPECT_EQ(merge({{.label = 100}, {.empty = true}, {.empty = true}}), "changed");
  EXPECT_EQ(wanted.size(), 2);
  EXPECT_EQ(merge({{.label = 101}, {.remove = true, .label = 100}, {.remove = true, .label = 500}}),
            "changed");
  ASSERT_EQ(wanted.size(), 1);
  EXPECT_EQ(wanted[0].label(), 101U);
}

}  // namespace
}  // namespace pcc::test
