// The expected routes follow from the demo's topology, not from running the PCE.

#include <gmock/gmock.h>
#include <gtest/gtest.h>

#include <fstream>
#include <sstream>

#include "deploy/lab_pce/pce.h"
#include "pcep/wire/codec.h"

namespace lab {
namespace {

using pcep::MessageType;
using pcep::Metric;
using pcep::PathSetupType;
using ::testing::Contains;
using ::testing::ElementsAre;
using ::testing::HasSubstr;
namespace types = pcep::metric_types;

pcep::Address Router(uint32_t number) { return pcep::Address::FromIpv4(0xC0000200 + number); }
pcep::Subobject Hop(uint32_t number) { return pcep::PrefixSubobject{false, Router(number), 32}; }
Metric Bound(uint8_t type, float value) { return {type, value, true, true}; }

Topology DemoTopology() {
  std::ostringstream text;
  text << std::ifstream("deploy/examples/demo/topology.yaml").rdbuf();
  return ParseTopology(text.str()).value();
}

// Each route of a message as "2 5 key 7", "16002 16005" or SIDs.
std::vector<std::string> RouteTexts(const pcep::Message& message) {
  std::vector<std::string> texts;
  for (const pcep::Object& object : message.objects) {
    const auto* ero = object.As<pcep::Ero>();
    const auto* sero = object.As<pcep::Sero>();
    if (ero == nullptr && sero == nullptr) continue;
    std::string text;
    for (const pcep::Subobject& hop : ero != nullptr ? ero->subobjects : sero->subobjects) {
      if (!text.empty()) text += ' ';
      if (const auto* sr = std::get_if<pcep::SrSubobject>(&hop)) {
        text += std::to_string(*sr->label());
      } else if (const auto* srv6 = std::get_if<pcep::Srv6Subobject>(&hop)) {
        text += srv6->sid.ToString();
      } else if (const auto* prefix = std::get_if<pcep::PrefixSubobject>(&hop)) {
        text += std::to_string(prefix->address.bytes().back());
      } else {
        text += "key";
      }
    }
    texts.push_back(sero != nullptr ? "from " + text : text);
  }
  return texts;
}

class LabPceTest : public ::testing::Test {
 protected:
  LabPceTest() {
    const pcep::Open ours = pce_.Open();
    open_ = ours;
    open_.tlvs.path_setup->sr = {.msd = 4};
    const auto send = [this](const pcep::Message& message) {
      const pcep::Verdict verdict = Check(message);
      EXPECT_TRUE(verdict.conforming()) << verdict.ToString();
      sent_.push_back(pcep::Decode(pcep::Encode(message).value()).value());
    };
    pcc_ = &pce_.Join("pcc", ours, open_, send, [this](const std::string&) { closed_ = true; });
  }

  // The PCE's last message in answer, or a Keepalive if there is none.
  pcep::Message Tell(MessageType type, Objects objects) {
    sent_.clear();
    pce_.Handle(*pcc_, {type, std::move(objects)});
    return sent_.empty() ? pcep::Message{} : sent_.back();
  }
  pcep::Message Command(const std::string& line) {
    sent_.clear();
    EXPECT_EQ(pce_.Execute(line), Outcome());
    return sent_.empty() ? pcep::Message{} : sent_.back();
  }
  static Objects Request(uint32_t id, uint32_t to, const Objects& more = {},
                         PathSetupType type = PathSetupType::kRsvpTe) {
    Objects objects = {{pcep::Rp{.request_id = id, .path_setup_type = type}, pcep::kMandatory},
                       {pcep::EndPoints{Router(1), Router(to)}, pcep::kMandatory}};
    objects.insert(objects.end(), more.begin(), more.end());
    return objects;
  }
  pcep::Message Ask(const Objects& more, PathSetupType type = PathSetupType::kRsvpTe) {
    return Tell(MessageType::kPcReq, Request(1, 5, more, type));
  }
  pcep::Message AskTree(pcep::Rp rp, std::vector<pcep::Address> leaves, Objects more = {}) {
    rp.p2mp = true;
    rp.request_id = 1;
    const pcep::P2mpEndPoints ends{.source = Router(1), .destinations = std::move(leaves)};
    more.insert(more.begin(), {{rp, pcep::kMandatory}, {ends, pcep::kMandatory}});
    return Tell(MessageType::kPcReq, std::move(more));
  }
  pcep::Message Report(pcep::OperationalState state, Objects rest, bool delegate = true) {
    const pcep::Lsp lsp{.plsp_id = 9,
                        .delegate = delegate,
                        .administrative = true,
                        .operational = state,
                        .symbolic_name = "gold",
                        .identifiers = {{.sender = Router(1), .endpoint = Router(5)}}};
    rest.insert(rest.begin(), {pcep::Srp{.path_setup_type = PathSetupType::kSrMpls}, lsp});
    return Tell(MessageType::kPcRpt, std::move(rest));
  }
  pcep::Message EndSync() { return Tell(MessageType::kPcRpt, {pcep::Lsp{}, pcep::Ero{}}); }
  void RefreshMsd(uint8_t msd) {
    open_.tlvs.path_setup->sr->msd = msd;
    Tell(MessageType::kPcNtf,
         {pcep::Notification{.code = pcep::notifications::kOpenRefresh, .tlvs = open_.tlvs}});
  }
  static pcep::Lsp Paths(uint16_t count) { return {.multipath = {{.max_paths = count}}}; }

  std::vector<std::string> log_;
  Pce pce_{DemoTopology(), true, [this](const std::string& line) { log_.push_back(line); }};
  pcep::Open open_;
  Pcc* pcc_;
  std::vector<pcep::Message> sent_;
  bool closed_ = false;
};

TEST_F(LabPceTest, EachConstraintMovesTheRoute) {
  const Metric delay{types::kDelay};
  const std::pair<Objects, std::string> cases[] = {
      {{delay}, "2 5"},
      {{Metric{types::kTe}}, "4 5"},
      {{Metric{types::kTe}, Bound(types::kDelay, 2200)}, "3 5"},
      {{pcep::Bandwidth{1e9 / 8}, delay}, "2 5"},
      {{pcep::Bandwidth{2e9 / 8}, delay}, "3 5"},
      {{pcep::Lspa{.include_any = 3}, delay}, "3 5"},
      {{pcep::Lspa{.include_all = 3}, delay}, "4 5"},
      {{pcep::Lspa{.exclude_any = 1}, Metric{types::kTe}}, "2 5"},
      {{pcep::Iro{{Hop(3), Hop(2)}}}, "3 2 5"},
      {{delay, pcep::Xro{{Hop(2)}}}, "3 5"},
      {{delay, pcep::Xro{{pcep::PrefixSubobject{false, Router(2), 31}}}}, "4 5"},
      {{delay, pcep::Xro{{pcep::SrlgSubobject{.srlg = 7}}}}, "4 5"},
  };
  for (const auto& [constraints, route] : cases) {
    EXPECT_THAT(RouteTexts(Ask(constraints)), ElementsAre(route));
  }
}

TEST_F(LabPceTest, UsesTheFewestSegmentsThatPinTheRoute) {
  const Objects detour = {pcep::Iro{{Hop(2), Hop(3)}}};
  EXPECT_THAT(RouteTexts(Tell(MessageType::kPcReq,
                              Request(1, 7, {Metric{types::kTe}}, PathSetupType::kSrMpls))),
              ElementsAre("16004 16007"));
  EXPECT_THAT(RouteTexts(Ask(detour, PathSetupType::kSrMpls)), ElementsAre("16002 24003 16005"));
  EXPECT_THAT(RouteTexts(Ask(detour, PathSetupType::kSrv6)),
              ElementsAre("fc00:0:2:: fc00:0:2:e003:: fc00:0:5::"));
  RefreshMsd(2);
  EXPECT_NE(Ask(detour, PathSetupType::kSrMpls).First<pcep::NoPath>(), nullptr);
  RefreshMsd(1);
  Ask({}, PathSetupType::kSrMpls);
  EXPECT_THAT(log_.back(), HasSubstr("every route exceeds the MSD"));
}

TEST_F(LabPceTest, NoPathNamesWhatIsUnmet) {
  const pcep::Message reply = Ask({pcep::Bandwidth{1}, Bound(types::kDelay, 1999)});
  EXPECT_TRUE(reply.First<pcep::NoPath>()->unsatisfied_constraints);
  EXPECT_EQ(*reply.First<Metric>(), Bound(types::kDelay, 1999));
  EXPECT_EQ(reply.First<pcep::Bandwidth>(), nullptr);
  EXPECT_EQ(Tell(MessageType::kPcReq, Request(1, 99)).First<pcep::NoPath>()->vector,
            pcep::no_path_bits::kUnknownDestination);
}

TEST_F(LabPceTest, PathSetsKeepWithinTheDelayDifference) {
  const auto ask = [&](uint16_t paths, float bound) {
    return Ask({Paths(paths), Metric{types::kDelay}, Bound(kMdd, bound)});
  };
  EXPECT_THAT(RouteTexts(ask(3, 400)), ElementsAre("2 5", "3 5", "4 5"));
  EXPECT_THAT(RouteTexts(ask(3, 399)), ElementsAre("2 5", "3 5"));
  EXPECT_EQ(FindMetric(sent_[0].objects, kMdd, false)->value, 200);
  EXPECT_THAT(RouteTexts(ask(1, 0)), ElementsAre("2 5"));
  EXPECT_EQ(FindMetric(sent_[0].objects, kMdd, false), nullptr);
  EXPECT_EQ(*ask(2, 199).First<Metric>(), Bound(kMdd, 199));
  EXPECT_NE(sent_[0].First<pcep::NoPath>(), nullptr);
}

TEST_F(LabPceTest, BalancesLoadOverAsFewPathsAsCarryIt) {
  const pcep::Message reply = Ask({pcep::Bandwidth{16e9 / 8}, pcep::LoadBalancing{4, 1}});
  EXPECT_THAT(RouteTexts(reply), ::testing::UnorderedElementsAre("3 5", "4 5"));
  EXPECT_FLOAT_EQ(reply.First<pcep::Bandwidth>()->bytes_per_second, 1e9);
}

TEST_F(LabPceTest, SynchronisedRequestsAreDiverse) {
  const auto ask = [&](pcep::Svec set, uint32_t count) {
    Objects objects;
    for (uint32_t id = 1; id <= count; ++id) {
      set.request_ids.push_back(id);
      std::ranges::move(Request(id, 5, {Metric{types::kDelay}}), std::back_inserter(objects));
    }
    objects.insert(objects.begin(), set);
    Tell(MessageType::kPcReq, objects);
    std::vector<std::string> routes;
    for (const auto& reply : sent_) std::ranges::move(RouteTexts(reply), back_inserter(routes));
    return routes;
  };
  EXPECT_THAT(ask({}, 2), ElementsAre("2 5", "2 5"));
  EXPECT_THAT(ask({.node_diverse = true}, 2), ElementsAre("2 5", "3 5"));
  EXPECT_THAT(ask({.srlg_diverse = true}, 2), ElementsAre("2 5", "4 5"));
  EXPECT_THAT(ask({.link_diverse = true}, 4), ElementsAre());
  EXPECT_EQ(sent_.at(3).First<pcep::NoPath>()->vector, pcep::no_path_bits::kNoGlobalSolution);
}

TEST_F(LabPceTest, BuildsTrees) {
  const Metric delay{types::kP2mpDelay};
  const pcep::Message reply = AskTree({.ero_compression = true}, {Router(5), Router(7), Router(4)},
                                      {delay, Metric{types::kP2mpHopCount, 0, false, true}});
  EXPECT_THAT(RouteTexts(reply), ElementsAre("2 5", "from 5 key 7", "4"));
  EXPECT_EQ(reply.First<Metric>()->value, 5);
  EXPECT_THAT(RouteTexts(AskTree({}, {Router(3), Router(2)}, {pcep::Bnc{{Hop(1)}, true}})),
              ::testing::AnyOf(ElementsAre("3", "3 5 2"), ElementsAre("2 5 3", "2")));
  EXPECT_THAT(RouteTexts(AskTree({}, {Router(2), Router(4)}, {delay, Bound(kMdd, 399)})),
              ElementsAre("3 5 2", "3 5 4"));
}

TEST_F(LabPceTest, ReassemblesAndFragmentsLargeTrees) {
  std::vector<pcep::Address> strangers(5000);
  for (uint32_t i = 0; i < strangers.size(); ++i) strangers[i] = Router(100 + i);
  AskTree({.fragmented = true}, strangers);
  EXPECT_TRUE(sent_.empty());
  AskTree({}, {Router(3)});
  ASSERT_GT(sent_.size(), 1U);
  EXPECT_THAT(RouteTexts(sent_[0]), ElementsAre("3"));
  std::vector<pcep::Address> unreachable;
  for (const pcep::Message& part : sent_) {
    EXPECT_EQ(part.First<pcep::Rp>()->fragmented, &part != &sent_.back());
    std::ranges::copy(part.First<pcep::UnreachDestination>()->destinations,
                      std::back_inserter(unreachable));
  }
  EXPECT_TRUE(unreachable == strangers);
}

TEST_F(LabPceTest, ExpandsOnlyItsOwnPathKeys) {
  const pcep::Message hidden = Tell(MessageType::kPcReq, Request(1, 7, {Metric{types::kTe}}));
  ASSERT_THAT(RouteTexts(hidden), ElementsAre("4 5 key 7"));
  auto key = std::get<pcep::PathKeySubobject>(hidden.First<pcep::Ero>()->subobjects[2]);
  const auto expand = [&] {
    return Tell(
        MessageType::kPcReq,
        {{pcep::Rp{.request_id = 2, .path_key = true}, pcep::kMandatory}, pcep::PathKey{{key}}});
  };
  EXPECT_THAT(RouteTexts(expand()), ElementsAre("6"));
  ++key.path_key;
  EXPECT_EQ(expand().First<pcep::NoPath>()->vector, pcep::no_path_bits::kPathKeyExpansionFailed);
}

TEST_F(LabPceTest, ReportsItsHealthAndTurnsRequestsAwayWhenOverloaded) {
  const Objects head = {pcep::Monitoring{.monitoring_id = 4, .processing_time = true},
                        pcep::PccIdReq{Router(1)}};
  Objects in_band = head;
  std::ranges::move(Request(1, 5), std::back_inserter(in_band));
  EXPECT_NE(Tell(MessageType::kPcReq, in_band).First<pcep::ProcTime>(), nullptr);
  EXPECT_EQ(Tell(MessageType::kPcMonReq, in_band).First<pcep::Rp>()->request_id, 1U);
  EXPECT_EQ(Command("overload 30").First<pcep::Notification>()->overload_duration, 30U);
  EXPECT_EQ(Tell(MessageType::kPcMonReq, head).First<pcep::Overload>()->duration, 30);
  EXPECT_EQ(Ask({}).type, MessageType::kPcNtf);
  Command("overload off");
  EXPECT_EQ(Ask({}).type, MessageType::kPcRep);
}

TEST_F(LabPceTest, RepairsADelegatedLspOnceAndOnlyAfterSync) {
  const Objects empty = {pcep::Ero{}, Metric{types::kTe}};
  EXPECT_EQ(Report(pcep::OperationalState::kDown, empty).type, MessageType::kKeepalive);
  EXPECT_THAT(RouteTexts(EndSync()), ElementsAre("16004 16005"));
  EXPECT_EQ(Report(pcep::OperationalState::kDown, empty).type, MessageType::kKeepalive);
  EXPECT_THAT(RouteTexts(Command("link r4 r1 up=false")), ElementsAre("16003 16005"));
  Report(pcep::OperationalState::kDown, empty, false);
  EXPECT_EQ(Command("link r4 r1 up=true").type, MessageType::kKeepalive);
  EXPECT_EQ(pce_.Execute("update gold").error(), "not delegated to us");
}

TEST_F(LabPceTest, ReplacesPathsWhoseMeasuredDifferencePassesTheBound) {
  EndSync();
  const auto report = [&](float actual) {
    const pcep::Ero path{{pcep::SrSubobject::FromLabel(16005)}};
    return Report(pcep::OperationalState::kActive,
                  {pcep::PathAttrib{1}, path, pcep::PathAttrib{2}, path, Metric{kMdd, actual},
                   Metric{types::kDelay}, Bound(kMdd, 300)});
  };
  EXPECT_EQ(report(300).type, MessageType::kKeepalive);
  EXPECT_EQ(Command("link r1 r2 delay_us=9000").type, MessageType::kKeepalive);
  EXPECT_THAT(RouteTexts(report(7800)), ElementsAre("16003 16005", "16004 16005"));
  EXPECT_EQ(FindMetric(sent_[0].objects, kMdd, true)->value, 300);
}

TEST_F(LabPceTest, InitiatesWithinWhatTheSessionAllows) {
  const pcep::Message message = Command("initiate blue r5 color=7 via=r3 binding_sid=15007");
  EXPECT_THAT(RouteTexts(message), ElementsAre("16003 16005"));
  EXPECT_EQ(message.First<pcep::Association>()->policy_id, (pcep::SrPolicyId{7, Router(5)}));
  EXPECT_EQ(message.First<pcep::Lsp>()->bindings.at(0).label, 15007U);
  const pcep::Message refresh = Command("capability initiate off");
  EXPECT_FALSE(refresh.First<pcep::Notification>()->tlvs.stateful->instantiation);
  EXPECT_TRUE(refresh.First<pcep::Notification>()->tlvs.multipath) << "not a whole snapshot";
  EXPECT_FALSE(pce_.Execute("initiate blue r5 color=7"));
}

TEST_F(LabPceTest, NeverRefreshesWithAPccThatDidNotOfferIt) {
  pcc_->open.flags = 0;
  EXPECT_EQ(Command("capability srv6 off").type, MessageType::kKeepalive);
  EXPECT_TRUE(closed_);
  RefreshMsd(9);
  EXPECT_EQ(sent_.at(0).First<pcep::PcepError>()->code, pcep::errors::kOpenRefreshUnsupported);
}

TEST_F(LabPceTest, ExplainsBadCommands) {
  const std::pair<std::string, std::string> cases[] = {
      {"frobnicate", "the commands are"},
      {"initiate a", "usage: initiate"},
      {"initiate a r9 color=1", "no such node: r9"},
      {"initiate a r5 colour=1", "unknown option colour"},
      {"initiate a r5 color=red", "got red"},
      {"initiate a r5", "needs a color"},
      {"remove a", "no PCC has a"},
      {"link r1 r5 igp=1", "no link"},
      {"link r1 r2 igp=0", "above 0"},
      {"capability srv6 maybe", "off, on"},
  };
  for (const auto& [line, cause] : cases) {
    const Outcome outcome = pce_.Execute(line);
    EXPECT_THAT(outcome ? "accepted" : outcome.error(), HasSubstr(cause)) << line;
  }
  EXPECT_TRUE(sent_.empty());
  EXPECT_THAT(log_, ::testing::Not(Contains(HasSubstr("link"))));
}

TEST(TopologyTest, ErrorsGiveLineAndCause) {
  const std::string node = "nodes:\n- {name: a, ipv4: 192.0.2.1, label: 16}\n";
  const std::pair<std::string, std::string> cases[] = {
      {"r1", "line 1: expected a map"},
      {"links: []", "line 1: expected some nodes"},
      {node + "- {name: a, ipv4: 192.0.2.2, label: 17}", "line 3: another node has"},
      {node + "- {name: b, ipv4: '::1'}", "line 3: expected an IPv4 address"},
      {node + "links:\n- {between: [a, b]}", "line 4: no node is named \"b\""},
      {node + "links:\n- {dealy_us: 1}", "line 4: unknown key \"dealy_us\""},
      {node + "links:\n- {te: 1, te: 2}", "line 4: duplicate key"},
  };
  for (const auto& [yaml, cause] : cases) {
    const auto topology = ParseTopology(yaml);
    EXPECT_THAT(topology ? "accepted" : topology.error(), HasSubstr(cause));
  }
}

}  // namespace
}  // namespace lab
