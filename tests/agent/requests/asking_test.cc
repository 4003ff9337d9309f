// What Inquiries sends.
#include "tests/agent/requests/fixture.h"

namespace pcc::test {
namespace {

TEST_F(InquiriesTest, PointToPointMatchesRfc5440) {
  Compute("requests {endpoint: '192.0.2.3' priority: 3 constraints {bandwidth_bps: 8000}}");
  EXPECT_EQ(LastHex(), Squeezed("2003002c"
                                "02120014 00000003 00000001 001c0004 00000001"
                                "0412000c c0000201 c0000203"
                                "05120008 447a0000"));
}

TEST_F(InquiriesTest, ReoptimisationHasTheRouteAndTheOldBandwidth) {
  Compute(R"(requests {
    setup_type: SETUP_TYPE_RSVP_TE endpoint: '192.0.2.3' constraints {bandwidth_bps: 8000}
    reoptimize {paths {segments {address: '10.0.0.1'}} bandwidth_bps: 4000}})");
  EXPECT_EQ(LastHex(), Squeezed("20030038"
                                "0212000c 00000008 00000001"
                                "0412000c c0000201 c0000203"
                                "05120008 447a0000"
                                "0812000c 01080a00 00012000"
                                "05220008 43fa0000"));
}

TEST_F(InquiriesTest, EveryAttributeInBothOrders) {
  const std::string request = R"(requests {
    endpoint: '192.0.2.3'
    constraints {bandwidth_bps: 8 optimize: METRIC_TYPE_TE exclude_any: 1 class_type: 2
                 objective_function: 1 max_link_utilization: 50 include {address: '10.0.0.1'}
                 exclude {srlg: 1} vendor {enterprise: 32473}}
    load_balancing {max_paths: 2}
    inter_layer {allowed: true layers {switching_type: 150 encoding: 8} adaptation {encoding: 1}}
    reoptimize {paths {segments {label: 16}} bandwidth_bps: 16}})";
  Compute(request);
  EXPECT_THAT(LastClasses(), HasSubstr("LSPA BANDWIDTH BU METRIC OF RRO BANDWIDTH IRO"));
  EXPECT_EQ(sent_.back().objects.size(), 17U);
  context_.draft_order = true;
  Compute(request);
  EXPECT_THAT(LastClasses(), HasSubstr("RP END-POINTS BANDWIDTH"));
  EXPECT_EQ(sent_.back().objects.size(), 17U);
}

TEST_F(InquiriesTest, MultipathAsksByItsCapabilityTlv) {
  context_.max_paths = 8;
  context_.weighted_paths = true;
  Compute(R"(requests {
    endpoint: '192.0.2.3' constraints {paths: 2 max_delay_difference_us: 500}
    reoptimize {paths {segments {label: 16} id: 1 weight: 2} paths {segments {label: 17} id: 2}}})");
  EXPECT_EQ(LastClasses(), "RP END-POINTS LSP METRIC PATH-ATTRIB RRO PATH-ATTRIB RRO");
  EXPECT_THAT(LastHex(), HasSubstr(Squeezed("003c0004 00020001 0612000c 0000037f 43fa0000")));
}

TEST_F(InquiriesTest, SetsMatchRfc5557) {
  const std::string request = R"(
    requests {endpoint: '192.0.2.3'} requests {endpoint: '192.0.2.4'} requests {endpoint: '192.0.2.5'}
    sets {requests: [0, 2] node_diverse: true objective_function: 6
          global_constraints {max_hops: 9 overbooking: 10} exclude {srlg: 1}
          metrics {type: METRIC_TYPE_CUMULATIVE_TE computed: true}})";
  Compute(request);
  EXPECT_THAT(LastHex(), HasSubstr(Squeezed("0b120010 00000002 00000001 00000003"
                                            "15120008 00060000"
                                            "18120008 0964000a"
                                            "11120010 00000000 22080000 00010002"
                                            "0612000c 00000207 00000000")));
  context_.draft_order = true;
  Compute(request);
  EXPECT_THAT(LastClasses(), HasSubstr("SVEC OF METRIC GLOBAL-CONSTRAINTS XRO RP"));
}

TEST_F(InquiriesTest, ExpansionMatchesRfc5520) {
  const auto call = Compute("requests {path_key {key: 7 pce: '192.0.2.100'}}");
  EXPECT_EQ(LastHex(), Squeezed("2003001c 0212000c 00000100 00000001 1012000c 40080007 c0000264"));
  EXPECT_TRUE(Reply({Rp(1), pcep::Ero{Via("10.0.0.9")}}));
  ExpectProto(Answer(call).paths(0), "path {segments {address: '10.0.0.9'}}");
}

TEST_F(InquiriesTest, TreeMatchesRfc8306) {
  Compute(R"(requests {
    compress: true non_branch_nodes: '10.0.0.7' constraints {max_delay_difference_us: 500}
    leaves {addresses: '192.0.2.3'}
    leaves {action: LEAF_ACTION_KEEP addresses: '192.0.2.4' paths {segments {address: '10.0.0.1'}}}})");
  EXPECT_EQ(LastHex(), Squeezed("20030054"
                                "0212000c 00001808 00000001"
                                "04320010 00000001 c0000201 c0000203"
                                "04320010 00000004 c0000201 c0000204"
                                "0812000c 01080a00 00012000"
                                "0612000c 0000037f 43fa0000"
                                "1f22000c 01080a00 00072000"));
}

TEST_F(InquiriesTest, ALargeTreeGoesInFragments) {
  auto request = Proto<v1::ComputeRequest>(R"(
    requests {endpoint: '192.0.2.3'}
    requests {constraints {objective_function: 7} leaves {} leaves {action: LEAF_ACTION_KEEP}}
    sets {} monitoring {})");
  std::vector<pcep::Address> leaves;
  for (uint32_t i = 0; i < 24000; ++i) {
    leaves.push_back(pcep::Address::FromIpv4(0x0A000000 + i));
    v1::Leaves& group = *request.mutable_requests(1)->mutable_leaves(i < 20000 ? 0 : 1);
    group.add_addresses(leaves.back().ToString());
    if (i >= 20000) group.add_paths()->add_segments()->set_address(leaves.back().ToString());
  }
  Compute(request);
  ASSERT_EQ(sent_.size(), 4U);
  std::vector<pcep::Address> seen;
  size_t routes = 0;
  for (size_t i = 1; i < sent_.size(); ++i) {
    EXPECT_EQ(sent_[i].First<pcep::Rp>()->request_id, 2U);
    EXPECT_EQ(sent_[i].First<pcep::Rp>()->fragmented, i + 1 < sent_.size());
    EXPECT_NE(sent_[i].First<pcep::ObjectiveFunction>(), nullptr);
    for (const pcep::Object& object : sent_[i].objects) {
      if (const auto* group = object.As<pcep::P2mpEndPoints>()) {
        seen.insert(seen.end(), group->destinations.begin(), group->destinations.end());
      } else if (const auto* route = object.As<pcep::Rro>()) {
        ASSERT_EQ(std::get<pcep::PrefixSubobject>(route->subobjects[0]).address,
                  seen.at(20000 + routes++));
      }
    }
  }
  EXPECT_EQ(seen, leaves);
  EXPECT_EQ(routes, 4000U);
}

TEST_F(InquiriesTest, ManyRequestsSpanMessages) {
  v1::ComputeRequest request;
  for (int i = 0; i < 1024; ++i) {
    *request.add_requests() = Proto<v1::PathRequest>(
        "endpoint: '192.0.2.3' constraints {exclude_any: 1 max_hops: 1 max_delay_us: 1}");
  }
  Compute(request);
  EXPECT_EQ(sent_.size(), 2U);
  EXPECT_EQ(inquiries_.pending(), 1024U);
  *request.add_requests() = request.requests(0);
  EXPECT_THAT(computed_.at(Compute(request)).error().reason, HasSubstr("at most 1024"));
}

TEST_F(InquiriesTest, MonitoringMatchesRfc5886) {
  Monitor("monitoring {processing_time: true chain: '192.0.2.100'}");
  EXPECT_EQ(LastHex(),
            Squeezed("20080020 1310000c 00000006 00000001 14100008 c0000201 19100008 c0000264"));
  Compute("requests {endpoint: '192.0.2.3'} monitoring {}");
  EXPECT_THAT(LastHex(), HasSubstr(Squeezed("1310000c 0000000d 00000002 14100008 c0000201 0212")));
}

TEST_F(InquiriesTest, ABadRequestSendsNothing) {
  const std::string to = "requests {endpoint: '192.0.2.3' ";
  const std::pair<std::string, const char*> cases[] = {
      {"", "requests: at least one"},
      {"requests {}", "requests[0]: needs exactly one"},
      {"requests {endpoint: 'r\\033'}", "requests[0].endpoint: \"r\\x1b\""},
      {"requests {endpoint: '::1'}", "source: is required"},
      {to + "source: '::1'}", "source: must be IPv4"},
      {to + "setup_type: 9}", "setup_type"},
      {to + "priority: 8}", "priority"},
      {to + "compress: true}", "compress"},
      {to + "constraints {max_delay_difference_us: nan}}", "constraints.max_delay_difference_us"},
      {to + "constraints {paths: 2} load_balancing {max_paths: 2}}", "load_balancing"},
      {to + "load_balancing {}}", "load_balancing.max_paths"},
      {to + "reoptimize {}}", "reoptimize.paths"},
      {to + "reoptimize {paths {segments {sid: '::1'}}}}", "reoptimize.paths[0].segments[0].sid"},
      {to + "constraints {vendor {data: '" + std::string(70000, 'x') + "'}}}", "too long"},
      {to + "} sets {requests: 1}", "sets[0].requests[0]"},
      {to + "} sets {global_constraints {overbooking: 101}}", "global_constraints.overbooking"},
      {to + "} monitoring {chain: 'x'}", "monitoring.chain[0]"},
      {"requests {path_key {key: 65536 pce: '::1'}}", "path_key.key"},
      {"requests {leaves {addresses: ['10.0.0.1', '::1']}}", "leaves[0].addresses[1]"},
      {"requests {leaves {addresses: ['10.0.0.1', '10.0.0.1']}}", "listed twice"},
      {"requests {leaves {action: LEAF_ACTION_REMOVE addresses: '10.0.0.1'}}", "leaves[0].paths"},
      {"requests {leaves {addresses: '10.0.0.1'} branch_nodes: 'x'}", "branch_nodes[0]: "},
  };
  for (const auto& [text, words] : cases) {
    const auto& outcome = computed_.at(Compute(text));
    ASSERT_FALSE(outcome) << words;
    EXPECT_EQ(outcome.error().code, Failure::kInvalidArgument);
    EXPECT_THAT(outcome.error().reason, HasSubstr(words));
  }
  EXPECT_TRUE(sent_.empty());
  EXPECT_EQ(inquiries_.pending(), 0U);
}

TEST_F(InquiriesTest, NoRequestUsesWhatWasNotNegotiated) {
  context_.rsvp_te.refuse_delay_difference = true;
  for (const std::string fields :
       {"endpoint: '192.0.2.3' setup_type: SETUP_TYPE_SRV6",
        "endpoint: '192.0.2.3' constraints {paths: 2}",
        "endpoint: '192.0.2.3' constraints {algorithm: 128}",
        "leaves {addresses: ['10.0.0.1', '10.0.0.2']} constraints {max_delay_difference_us: 1}"}) {
    EXPECT_EQ(computed_.at(Compute("requests {" + fields + "}")).error().code,
              Failure::kFailedPrecondition)
        << fields;
  }
  EXPECT_TRUE(sent_.empty());
}

}  // namespace
}  // namespace pcc::test
