// What Inquiries makes of a PCE's messages, and of silence.
#include <cmath>

#include "tests/agent/requests/fixture.h"

namespace pcc::test {
namespace {

constexpr char kOnePath[] = "requests {endpoint: '192.0.2.3'}";
constexpr char kTwoRequests[] = "requests {endpoint: '192.0.2.3'} requests {endpoint: '192.0.2.4'}";
constexpr char kTree[] =
    "requests {leaves {addresses: ['10.0.0.1', '10.0.0.2', '10.0.0.3']} "
    "constraints {max_delay_difference_us: 500}}";

pcep::Metric Difference(float value) { return {.type = 127, .value = value}; }
pcep::Metric Delay(float value) { return {.type = 12, .value = value}; }
pcep::Object TreeRp(uint32_t id, bool more) {
  return {pcep::Rp{.request_id = id, .p2mp = true, .fragmented = more}, pcep::kMandatory};
}

TEST_F(InquiriesTest, ReadsAPath) {
  const auto call = Compute(kOnePath);
  EXPECT_FALSE(Reply({Rp(2), Labels({16})}));
  EXPECT_TRUE(
      ReplyBytes(ViewBytes(FromHex("20040038"
                                   "02120014 00000000 00000001 001c0004 00000001"
                                   "0710000c 24080009 03e82000"
                                   "05100008 447a0000"
                                   "0610000c 00000002 41a00000"))));
  ExpectProto(computed_.at(call).value(), R"(
    pce: 'pce1'
    responses {outcome: PATH_OUTCOME_FOUND request_id: 1 setup_type: SETUP_TYPE_SR_MPLS
      paths {path {segments {label: 16002}} metrics {type: METRIC_TYPE_TE value: 20}
             attributes {bandwidth_bps: 8000}}})");
  EXPECT_FALSE(Reply({Rp(1), Labels({16})}));
  EXPECT_EQ(inquiries_.pending(), 0U);
  EXPECT_EQ(inquiries_.NextDeadline(), pcep::kNever);
}

TEST_F(InquiriesTest, NoPathNamesWhatWasNotMet) {
  const auto call = Compute(kOnePath);
  Reply({Rp(1), pcep::NoPath{.unsatisfied_constraints = true, .vector = 2}, pcep::Bandwidth{1000},
         pcep::Metric{.type = 127, .value = 5, .bound = true}});
  EXPECT_EQ(Answer(call).outcome(), v1::PATH_OUTCOME_NO_PATH);
  EXPECT_THAT(Answer(call).reason(), HasSubstr("unknown destination"));
  ExpectProto(Answer(call).no_path(),
              "vector: 2 unmet {bandwidth_bps: 8000} "
              "unmet_metrics {type: METRIC_TYPE_DELAY_DIFFERENCE value: 5 bound: true}");
}

TEST_F(InquiriesTest, HoldsPathsToTheDelayDifference) {
  context_.max_paths = 8;
  context_.weighted_paths = true;
  const auto outcome = [&](pcep::Object first, pcep::Object second, const std::string& more = "") {
    const auto call = Compute(
        "requests {endpoint: '192.0.2.3' constraints {paths: 2 max_delay_difference_us: 500 " +
        more + "}}");
    Reply({Rp(last_id_), pcep::PathAttrib{.path_id = 1, .weight = 3}, Labels({16}),
           std::move(first), pcep::PathAttrib{.path_id = 2}, Labels({17}), std::move(second)});
    EXPECT_EQ(Answer(call).paths().empty(), Answer(call).outcome() != v1::PATH_OUTCOME_FOUND);
    return Answer(call).outcome();
  };
  EXPECT_EQ(outcome(Delay(1000), Difference(500)), v1::PATH_OUTCOME_FOUND);
  ExpectProto(Answer(1).paths(0),
              "path {segments {label: 16} weight: 3 id: 1} metrics {type: 12 value: 1000}");
  ExpectProto(Answer(1).metrics(0), "type: METRIC_TYPE_DELAY_DIFFERENCE value: 500");
  for (const float bad : {501.0F, -1.0F, NAN, INFINITY}) {
    EXPECT_EQ(outcome(Delay(1000), Difference(bad)), v1::PATH_OUTCOME_REJECTED) << bad;
  }
  EXPECT_EQ(outcome(Delay(1000), Delay(1500)), v1::PATH_OUTCOME_FOUND);
  EXPECT_EQ(outcome(Delay(1000), Delay(1501)), v1::PATH_OUTCOME_REJECTED);
  EXPECT_EQ(outcome(Delay(1), {Difference(0), {.ignored = true}}), v1::PATH_OUTCOME_REJECTED);
  const std::string optional = "delay_difference_optional: true";
  EXPECT_EQ(outcome(Delay(1), Difference(501), optional), v1::PATH_OUTCOME_FOUND);
  EXPECT_EQ(outcome(Delay(1), Difference(NAN), optional), v1::PATH_OUTCOME_REJECTED);

  const auto single = Compute(kOnePath);
  Reply({Rp(last_id_), Labels({16}), Difference(NAN)});
  EXPECT_EQ(Answer(single).outcome(), v1::PATH_OUTCOME_FOUND);
  EXPECT_TRUE(Answer(single).metrics().empty());
}

TEST_F(InquiriesTest, ABreachOfTheProtocolGetsItsError) {
  const auto error_for = [&](std::vector<pcep::Object> objects, const char* request = kOnePath) {
    const auto call = Compute(request);
    objects.insert(objects.begin(), Rp(last_id_));
    Reply(std::move(objects));
    EXPECT_EQ(Answer(call).outcome(), v1::PATH_OUTCOME_REJECTED);
    const auto* error = sent_.back().First<pcep::PcepError>();
    EXPECT_EQ(sent_.back().First<pcep::Rp>()->request_id, last_id_);
    return error != nullptr ? pcep::ToString(error->code) : "none";
  };
  EXPECT_EQ(error_for({Labels({16, 17, 18, 19, 20})}), "10/3");
  EXPECT_EQ(error_for({Labels({3})}), "10/2");
  EXPECT_EQ(error_for({pcep::PathAttrib{}, Labels({16})}), "10/45");
  EXPECT_EQ(error_for({Labels({16}), {pcep::UnknownObject{pcep::ObjectClass{200}, 1}, {true}}}),
            "3/1");
  EXPECT_EQ(error_for({pcep::Ero{Via("10.0.0.1")}}), "none");
  context_.max_paths = 8;
  const pcep::PathAttrib first{.path_id = 1};
  EXPECT_EQ(error_for({first, Labels({16}), pcep::PathAttrib{}, Labels({17})}), "19/36");
  EXPECT_EQ(error_for({first, Labels({16}), first, Labels({17})},
                      "requests {endpoint: '192.0.2.3' constraints {paths: 2}}"),
            "10/38");
}

TEST_F(InquiriesTest, ASetIsAnsweredInAnyOrder) {
  const auto call = Compute(std::string(kTwoRequests) + " sets {link_diverse: true}");
  EXPECT_TRUE(Reply({pcep::Svec{.request_ids = {1, 2}}, pcep::Metric{.type = 7, .value = 40}, Rp(2),
                     Labels({17})}));
  EXPECT_FALSE(computed_.contains(call));
  Reply({Rp(1), Labels({16})});
  ExpectProto(Answer(call, 1).paths(0), "path {segments {label: 17}}");
  ExpectProto(computed_.at(call)->sets(0), "requests: [0, 1] metrics {type: 7 value: 40}");
}

TEST_F(InquiriesTest, ATreeIsReassembled) {
  const auto call = Compute(kTree);
  EXPECT_TRUE(Reply({TreeRp(1, true), pcep::Ero{Via("10.0.0.1")}}));
  EXPECT_FALSE(computed_.contains(call));
  Reply({TreeRp(1, false), pcep::Sero{Via("10.0.0.2")}, pcep::NoPath{.vector = 0x80},
         pcep::UnreachDestination{{Ip("10.0.0.3")}}, pcep::Metric{.type = 9, .value = 30},
         Difference(400)});
  ExpectProto(Answer(call), R"(
    outcome: PATH_OUTCOME_FOUND request_id: 1 setup_type: SETUP_TYPE_RSVP_TE
    paths {path {segments {address: '10.0.0.1'}}}
    paths {path {segments {address: '10.0.0.2'}} secondary: true}
    metrics {type: METRIC_TYPE_P2MP_TE value: 30} metrics {type: 256 value: 400}
    unreachable_leaves: '10.0.0.3' no_path {vector: 128})");

  const auto over = Compute(kTree);
  Reply(
      {TreeRp(2, false), pcep::Ero{Via("10.0.0.1")}, pcep::Ero{Via("10.0.0.2")}, Difference(600)});
  EXPECT_THAT(Answer(over).reason(), HasSubstr("600 us exceeds the bound of 500 us"));
}

TEST_F(InquiriesTest, FragmentsAreBoundedInTimeAndSize) {
  const auto late = Compute(kTree);
  Reply({TreeRp(1, true), pcep::Ero{Via("10.0.0.1")}});
  inquiries_.Expire(kDeadline);
  EXPECT_EQ(computed_.at(late).error().code, Failure::kDeadlineExceeded);
  EXPECT_EQ(sent_.at(1).First<pcep::PcepError>()->code, pcep::errors::kFragmentedRequestFailure);

  const auto endless = Compute(kTree);
  const pcep::VendorInformation filler{1, pcep::Bytes(60000)};
  for (int i = 0; i < 300 && !computed_.contains(endless); ++i) {
    Reply({TreeRp(2, true), pcep::Ero{Via("10.0.0.1")}, filler});
  }
  EXPECT_EQ(Answer(endless).outcome(), v1::PATH_OUTCOME_REJECTED);
}

TEST_F(InquiriesTest, ErrorsAndNotificationsReachTheirRequest) {
  const auto call = Compute(kTwoRequests);
  EXPECT_FALSE(Refuse(3, {{4, 4}}));
  EXPECT_TRUE(Refuse(2, {{4, 4}}));
  EXPECT_TRUE(inquiries_.OnNotification(1, {.code = {1, 1}}));
  EXPECT_FALSE(computed_.contains(call));
  EXPECT_TRUE(inquiries_.OnNotification(1, {.code = {2, 1}, .overload_duration = 9}));
  EXPECT_EQ(Answer(call, 0).outcome(), v1::PATH_OUTCOME_CANCELLED);
  EXPECT_EQ(Answer(call, 0).notifications(0).overload_seconds(), 9U);
  EXPECT_EQ(Answer(call, 1).outcome(), v1::PATH_OUTCOME_ERROR);
  EXPECT_THAT(Answer(call, 1).reason(), HasSubstr("4/4"));

  const auto refused = Compute(kOnePath);
  EXPECT_TRUE(inquiries_.OnRefusedResponse(3, "only an RP"));
  EXPECT_THAT(Answer(refused).reason(), HasSubstr("only an RP"));
}

TEST_F(InquiriesTest, AnErrorWithoutAnRpGoesToTheCallThatCanHaveCausedIt) {
  const auto path = Compute(kOnePath);
  const auto tree = Compute(kTree);
  const auto monitor = Monitor("");
  const auto set = Compute(std::string(kTwoRequests) + " sets {}");
  EXPECT_TRUE(Refuse(std::nullopt, {{2, 0}}));
  EXPECT_EQ(monitored_.at(monitor)->errors(0).type(), 2U);
  EXPECT_TRUE(Refuse(std::nullopt, {{16, 2}}));
  EXPECT_EQ(Answer(tree).outcome(), v1::PATH_OUTCOME_ERROR);
  EXPECT_TRUE(Refuse(std::nullopt, {.code = {7, 0}, .missing_requests = {4}}));
  EXPECT_EQ(Answer(set, 0).outcome(), v1::PATH_OUTCOME_ERROR);
  EXPECT_FALSE(Refuse(std::nullopt, {{3, 1}}));
  inquiries_.Expire(kDeadline);
  EXPECT_THAT(computed_.at(path).error().reason, HasSubstr("3/1"));
}

TEST_F(InquiriesTest, TimeoutAndCancelTellThePce) {
  const auto late = Compute(kTwoRequests);
  Reply({Rp(1), Labels({16})});
  EXPECT_EQ(inquiries_.NextDeadline(), kDeadline);
  inquiries_.Expire(kDeadline - std::chrono::nanoseconds(1));
  EXPECT_FALSE(computed_.contains(late));
  inquiries_.Expire(kDeadline);
  EXPECT_THAT(computed_.at(late).error().reason, HasSubstr("1 of the 2"));
  EXPECT_EQ(LastHex(), Squeezed("20050018 0210000c 00000000 00000002 0c100008 00000101"));

  const auto cancelled = Compute(kOnePath);
  EXPECT_TRUE(inquiries_.Cancel(cancelled));
  EXPECT_FALSE(inquiries_.Cancel(cancelled));
  EXPECT_EQ(computed_.at(cancelled).error().code, Failure::kCancelled);
  EXPECT_EQ(LastClasses(), "RP NOTIFICATION");

  context_.notifications = false;
  inquiries_.Cancel(Compute(kOnePath));
  EXPECT_EQ(sent_.back().type, pcep::MessageType::kPcReq);
}

TEST_F(InquiriesTest, LosingTheSessionFailsEveryCall) {
  const auto call = Compute(kOnePath);
  const auto monitor = Monitor("");
  EXPECT_EQ(inquiries_.pending(), 2U);
  inquiries_.OnSessionDown("reset");
  EXPECT_EQ(computed_.at(call).error().code, Failure::kUnavailable);
  EXPECT_EQ(monitored_.at(monitor).error().code, Failure::kUnavailable);
  EXPECT_EQ(inquiries_.pending(), 0U);
  EXPECT_EQ(sent_.size(), 2U);
}

TEST_F(InquiriesTest, ReadsAGeneralMonitoringReply) {
  const auto call = Monitor("");
  auto reply = pcep::Decode(ViewBytes(FromHex(
                                "20090044 1310000c 00000010 00000002 14100008 c0000201"
                                "19100008 c0000264"
                                "1a10001c 00000001 00000005 00000001 00000009 00000004 00000002"
                                "1b100008 0000001e")))
                   .value();
  EXPECT_FALSE(inquiries_.OnMonitorReply(reply));
  reply.objects[0].As<pcep::Monitoring>()->monitoring_id = 1;
  EXPECT_TRUE(inquiries_.OnMonitorReply(reply));
  ExpectProto(monitored_.at(call).value(), R"(
    pce: 'pce1' incomplete: true
    reports {address: '192.0.2.100' overload_seconds: 30 processing_time {
      estimated: true current_ms: 5 min_ms: 1 max_ms: 9 average_ms: 4 variance_ms: 2}})");
}

TEST_F(InquiriesTest, SpecificMonitoringWaitsForEachRequest) {
  const pcep::PccIdReq pcc{Ip("192.0.2.1")};
  const pcep::PceId pce{Ip("192.0.2.100")};
  const auto call = Monitor(kTwoRequests);
  EXPECT_EQ(LastClasses(), "MONITORING PCC-ID-REQ RP END-POINTS RP END-POINTS");
  for (const uint32_t id : {2, 1}) {
    EXPECT_FALSE(monitored_.contains(call));
    inquiries_.OnMonitorReply(
        {pcep::MessageType::kPcMonRep, {pcep::Monitoring{1}, pcc, Rp(id), pce, pcep::Overload{1}}});
  }
  EXPECT_EQ(monitored_.at(call)->reports(0).request(), 1U);

  const auto in_band = Compute(std::string(kOnePath) + " monitoring {}");
  Reply({Rp(3), pcep::Monitoring{2}, pcc, Labels({16}), pce, pcep::ProcTime{.current = 7}});
  ExpectProto(Answer(in_band).monitoring(0),
              "address: '192.0.2.100' request: 0 processing_time {current_ms: 7}");
}

}  // namespace
}  // namespace pcc::test
