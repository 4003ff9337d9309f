#include <fmt/format.h>

#include "tests/southbound/rib/fixture.h"

namespace pcc::rib {
namespace {

const std::string kOnePath = "paths: [{segments: [16005]}]";

TEST_F(RibTest, AnUpdateTakesOverFromTheFallbackAndARevertGivesBack) {
  Load(kHeader + kGold);
  EXPECT_THAT(news_, ElementsAre("hello", "gold/dynamic", "gold/fallback", "end"));
  EXPECT_EQ(State("gold/dynamic").reason(), "waiting for a route from a PCE");
  EXPECT_EQ(Update("gold/dynamic", "16004").state().oper(), v1::OPER_STATE_ACTIVE);
  EXPECT_THAT(news_, ElementsAre("gold/fallback"));
  EXPECT_EQ(Oper("gold/fallback"), v1::OPER_STATE_UP);
  EXPECT_EQ(Update("gold/dynamic", "16005").state().paths(0).segments(0).label(), 16005);
  EXPECT_THAT(news_, IsEmpty());
  EXPECT_EQ(Update("gold/dynamic", "16005", "admin_down: true").state().error(),
            v1::LSP_ERROR_ADMINISTRATIVELY_DOWN);
  EXPECT_EQ(Do("gold/dynamic", "update: {}").state().reason(), "the PCE has no route");
  Update("gold/dynamic", "16006");
  EXPECT_THAT(Do("gold/dynamic", "revert: {}").state().paths(), IsEmpty());
  EXPECT_EQ(Oper("gold/fallback"), v1::OPER_STATE_ACTIVE);
  EXPECT_THAT(dataplane_.history[100],
              ElementsAre("16002", "16004", "16005", "16002", "16006", "16002"));
}

TEST_F(RibTest, SelectsAsRfc9256Says) {
  Load(kHeader);
  // Each beats all before it.
  const char* rising[] = {
      "preference: 1, protocol_origin: 30",
      "protocol_origin: 10, originator_asn: 2",
      "protocol_origin: 10, originator_asn: 1, originator: '1::'",
      "protocol_origin: 10, originator_asn: 1, originator: 9.0.0.1, discriminator: 1",
      "protocol_origin: 10, originator_asn: 1, originator: 9.0.0.1, discriminator: 2",
      "protocol_origin: 20, originator_asn: 9",
      "preference: 101, protocol_origin: 10",
  };
  for (int i = 0; i < 7; ++i) {
    EXPECT_EQ(Create(std::to_string(i), 5, rising[i], kOnePath).state().oper(),
              v1::OPER_STATE_ACTIVE);
    EXPECT_EQ(news_.size(), i > 0);
  }
  for (int i = 6; i > 0; --i) {
    EXPECT_EQ(Do(std::to_string(i), "remove: {}").outcome_case(), v1::Result::OUTCOME_NOT_SET);
    EXPECT_EQ(Oper(std::to_string(i - 1)), v1::OPER_STATE_ACTIVE);
  }
  Create("1", 5, "discriminator: 7", kOnePath);
  Update("0", "16005", "candidate_path: {preference: 900}");
  EXPECT_EQ(Oper("0"), v1::OPER_STATE_ACTIVE);
  EXPECT_EQ(Oper("1"), v1::OPER_STATE_UP);
  // An update that leaves the attributes out gives the LSP its own again.
  EXPECT_EQ(Update("0", "16005").state().oper(), v1::OPER_STATE_UP);
}

TEST_F(RibTest, EachRefusalHasItsCodeAndChangesNothing) {
  const std::string file = kHeader + kGold + R"(lsps:
- {name: six, endpoint: "::3", dynamic: {}, binding_sid: "fc00::b"}
- {name: te, endpoint: 192.0.2.3, dynamic: {}, setup_type: rsvp-te}
memory: {unreachable: [192.0.2.66]}
)";
  Load(file + "segment_routing: {srlb: {}, binding_labels: {}}");
  Update("gold/dynamic", "16004", "checkpoint: 0x01");
  const auto expect = [&](const v1::Result& result, v1::RefusalCode code) {
    EXPECT_EQ(result.refusal().code(), code) << result.ShortDebugString();
    EXPECT_NE(result.refusal().reason(), "");
    EXPECT_THAT(news_, IsEmpty());
  };
  const std::string gold = "gold/dynamic";
  const std::string adjacency = "{index: 1000, nai: {local: 10.0.0.1, remote: 10.0.0.2}}";
  expect(Update("absent", "16"), v1::REFUSAL_CODE_NOT_FOUND);
  expect(Do("absent", "revert: {}"), v1::REFUSAL_CODE_NOT_FOUND);
  expect(Update("gold/fallback", "16"), v1::REFUSAL_CODE_UNACCEPTABLE);
  expect(Do(gold, "remove: {}"), v1::REFUSAL_CODE_UNACCEPTABLE);
  expect(Do(gold, ""), v1::REFUSAL_CODE_UNACCEPTABLE);
  expect(Update(gold, "'::1'"), v1::REFUSAL_CODE_UNACCEPTABLE);
  expect(Update(gold, "16, 3"), v1::REFUSAL_CODE_BAD_LABEL);
  expect(Update(gold, "16, 17, 18, 19"), v1::REFUSAL_CODE_TOO_DEEP);
  expect(Update("six", "'::1', '::2', '::3'"), v1::REFUSAL_CODE_TOO_DEEP);
  expect(Do(gold, "update: {paths: [{}, {}, {}]}"), v1::REFUSAL_CODE_TOO_MANY_PATHS);
  expect(Update(gold, "{nai: {node: 10.0.0.1}}"), v1::REFUSAL_CODE_NAI_UNRESOLVED);
  expect(Update(gold, "{index: 8000}"), v1::REFUSAL_CODE_BEYOND_SRGB);
  expect(Update(gold, adjacency), v1::REFUSAL_CODE_NO_SRLB);
  expect(Update("six", "{sid: '::1', verify: true}"), v1::REFUSAL_CODE_SID_VERIFICATION);
  expect(Update(gold, "16", "binding_sids: [7]"), v1::REFUSAL_CODE_BINDING_INVALID);
  expect(Update(gold, "16", "binding_sids: ['fc00::b']"), v1::REFUSAL_CODE_BINDING_UNAVAILABLE);
  expect(Update(gold, "16", "binding_sids: [auto]"), v1::REFUSAL_CODE_BINDING_EXHAUSTED);
  expect(Update(gold, "666"), v1::REFUSAL_CODE_INTERNAL);
  expect(Create(gold, 1, "", kOnePath), v1::REFUSAL_CODE_NAME_IN_USE);
  expect(Create("new", 0, "", kOnePath), v1::REFUSAL_CODE_BAD_COLOR);
  expect(Create("new", 100, fmt::format("discriminator: {}", StableHash("dynamic")), kOnePath),
         v1::REFUSAL_CODE_DUPLICATE_CANDIDATE_PATH);
  expect(Create("new", 100, "preference: 900", "paths: [{segments: [666]}]"),
         v1::REFUSAL_CODE_INTERNAL);
  expect(Update("te", "192.0.2.2, 192.0.2.66"), v1::REFUSAL_CODE_SIGNALING);
  EXPECT_EQ(result_.refusal().rsvp_error_spec(),
            std::string("\x00\x0c\x06\x01\xc0\x00\x02\x02\x00\x18\x00\x05", 12));

  Load(file +
       "max_lsps: 4\nsegment_routing: {srgb: {}, known_sids_only: true, sids: [16002, "
       "16003, 16004]}");
  expect(Update(gold, "{index: 1}"), v1::REFUSAL_CODE_NO_SRGB);
  expect(Update(gold, adjacency), v1::REFUSAL_CODE_BEYOND_SRLB);
  expect(Update(gold, "16009"), v1::REFUSAL_CODE_UNKNOWN_SID);
  expect(Create("new", 1, "", kOnePath), v1::REFUSAL_CODE_LIMIT_REACHED);

  EXPECT_THAT(dataplane_.history[100], ElementsAre("16002", "16004"));
  session_.Start();
  Drain();
  EXPECT_EQ(lsps_.size(), 4);
  EXPECT_EQ(lsps_[gold].checkpoint(), "\x01");
  EXPECT_EQ(State(gold).paths(0).segments(0).label(), 16004);
}

TEST_F(RibTest, ACreateReplacesItsNamesakeWhollyOrNotAtAll) {
  Load(kHeader);
  const Label chosen =
      Create("a", 1, "", kOnePath + ", binding_sids: [auto]").state().binding_sids(0).label();
  const std::string bound = "16005 bound to " + std::to_string(chosen);
  EXPECT_TRUE(Create("a", 2, "", "paths: [{segments: [3]}]").has_refusal());
  EXPECT_TRUE(Create("a", 1, "", "paths: [{segments: [666]}]").has_refusal());
  EXPECT_THAT(dataplane_.history[1], ElementsAre(bound));
  const std::string same = fmt::format("{}, binding_sids: [{}]", kOnePath, chosen);
  EXPECT_EQ(Create("b", 3, "", same).refusal().code(), v1::REFUSAL_CODE_BINDING_UNAVAILABLE);
  EXPECT_EQ(Create("a", 2, "", kOnePath).state().oper(), v1::OPER_STATE_ACTIVE);
  EXPECT_THAT(dataplane_.history[1], ElementsAre(bound, "gone"));
  EXPECT_TRUE(Create("b", 3, "", same).has_state());
  EXPECT_FALSE(Do("never", "remove: {}").has_refusal());
}

TEST_F(RibTest, ResolvesIndexesAndNais) {
  Load(kHeader + kGold + R"(segment_routing:
  srgb: {first: 20000, last: 20999}
  sids: [{index: 7, nai: {node: "2001:db8::7"}}])");
  Update("gold/dynamic", "{index: 5}");
  Update("gold/dynamic", "{nai: {node: '2001:DB8:0::7'}}");
  EXPECT_THAT(dataplane_.history[100], ElementsAre("16002", "20005", "20007"));
}

// RFC 9256 section 4.
TEST_F(RibTest, ResolvesANaiForItsAlgorithm) {
  const auto node = [](int number, const std::string& more = "") {
    return fmt::format("{{nai: {{node: 192.0.2.{}}}, {}}}", number, more);
  };
  Load(kHeader + kGold + "segment_routing: {sids: [" + node(3, "label: 16003") + "," +
       node(3, "label: 16803, algorithm: 128") + "," + node(4, "label: 16004, algorithm: 0") + "," +
       node(4, "label: 16104, algorithm: 1") + "]}");
  for (const std::string& segment :
       {node(3, "algorithm: 128"), node(3), node(4), node(4, "algorithm: 0")}) {
    Update("gold/dynamic", segment);
  }
  EXPECT_THAT(dataplane_.history[100], ElementsAre("16002", "16803", "16003", "16104", "16004"));
  EXPECT_EQ(Update("gold/dynamic", node(4, "algorithm: 128")).refusal().reason(),
            "no SID is known for node 192.0.2.4 in algorithm 128");
  EXPECT_EQ(Update("gold/dynamic", node(3, "label: 16003, algorithm: 128, verify: true"))
                .refusal()
                .code(),
            v1::REFUSAL_CODE_SID_VERIFICATION);
}

// RFC 9862 section 4.4.
TEST_F(RibTest, ACreatedPathKeepsItsDestinationAndJoinsThePolicyOfItsEndpoint) {
  Load(kHeader + kGold);
  Do("made",
     "create: {lsp: {setup_type: sr_mpls, endpoint: 192.0.2.3, destination: 192.0.2.9, color: 100, "
     "candidate_path: {preference: 300}}, route: {" +
         kOnePath + "}}");
  EXPECT_EQ(Oper("gold/fallback"), v1::OPER_STATE_UP);
  session_.Start();
  Drain();
  EXPECT_EQ(lsps_["made"].endpoint(), "192.0.2.3");
  EXPECT_EQ(lsps_["made"].destination(), "192.0.2.9");
}

TEST_F(RibTest, ChoosesBindingSidsUntilNoneIsLeft) {
  Load(kHeader + R"(segment_routing:
  binding_labels: {first: 100, last: 102}
  binding_prefix: fc00:1::/127
lsps:
- {name: fixed, endpoint: "::3", segment_lists: [{segments: [16]}], binding_sid: 101}
- {name: six, endpoint: "::3", dynamic: {}, binding_sid: auto})");
  EXPECT_EQ(State("six").binding_sids(0).sid(), "fc00:1::1");
  const std::string route = kOnePath + ", binding_sids: [auto]";
  const Label a = Create("a", 1, "", route).state().binding_sids(0).label();
  const Label b = Create("b", 2, "", route).state().binding_sids(0).label();
  EXPECT_THAT((std::vector{a, b}), ::testing::UnorderedElementsAre(100, 102));
  EXPECT_EQ(Create("c", 3, "", route).refusal().code(), v1::REFUSAL_CODE_BINDING_EXHAUSTED);
  EXPECT_EQ(Update("a", "17", "binding_sids: [auto]").state().binding_sids(0).label(), a);
  EXPECT_THAT(Update("a", "17").state().binding_sids(), IsEmpty());
  EXPECT_EQ(Create("c", 3, "", route).state().binding_sids(0).label(), a);
}

TEST_F(RibTest, SimulatedRsvpRecordsTheRouteAndSignalsANewInstance) {
  Load(kHeader + "lsps: [{name: te, endpoint: 192.0.2.3, hops: [192.0.2.2/32], delegate: true}]");
  EXPECT_EQ(State("te").paths(0).recorded(0).address(), "192.0.2.2");
  EXPECT_EQ(State("te").lsp_id(), 1);
  EXPECT_EQ(Update("te", "192.0.2.4").state().lsp_id(), 2);
  EXPECT_EQ(Update("te", "192.0.2.4").state().lsp_id(), 2);
}

TEST_F(RibTest, AStatusReplacesOnlyACheckpointThatIsHeld) {
  Load(kHeader + kGold);
  Update("gold/dynamic", "16004", "checkpoint: 0x01");
  Send(
      "statuses: {statuses: [{name: gold/dynamic, checkpoint: 0x02}, {name: gold/dynamic}, "
      "{name: gold/fallback, checkpoint: 0x03}, {name: absent}]}");
  session_.Start();
  Drain();
  EXPECT_EQ(lsps_["gold/dynamic"].checkpoint(), "\x02");
  EXPECT_EQ(lsps_["gold/fallback"].checkpoint(), "");
}

TEST_F(RibTest, AnswersOperationsInTheMiddleOfASnapshot) {
  std::string file = kHeader + kGold + "lsps:\n";
  for (int i = 0; i < 1200; ++i) {
    file += fmt::format("- {{name: n{}, endpoint: 192.0.2.3, dynamic: {{}}}}\n", i);
  }
  Load(file);
  EXPECT_EQ(largest_batch_, 500);
  session_.Start();
  session_.Next();
  session_.Next();
  Update("gold/dynamic", "16004");
  EXPECT_EQ(news_.back(), "end");
  EXPECT_EQ(Oper("gold/dynamic"), v1::OPER_STATE_ACTIVE);
  EXPECT_EQ(Oper("gold/fallback"), v1::OPER_STATE_UP);
  EXPECT_FALSE(session_.Receive("\xff"));
}

}  // namespace
}  // namespace pcc::rib
