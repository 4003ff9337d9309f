#pragma once

#include <map>
#include <optional>
#include <string>
#include <utility>
#include <vector>

#include "agent/admin/requests/inquiries.h"
#include "pcep/grammar/grammar.h"
#include "pcep/wire/codec.h"
#include "tests/agent/requests/support.h"

namespace pcc::test {

// Holds everything sent to the strict grammar, and passes everything received through the codec.
class InquiriesTest : public ::testing::Test {
 protected:
  static constexpr pcep::Time kDeadline{std::chrono::seconds(30)};

  // Both return the call's id.
  uint64_t Compute(const v1::ComputeRequest& request) {
    const uint64_t call = ++last_call_;
    inquiries_.Compute(call, request, context_, kDeadline, [this, call](auto outcome) {
      EXPECT_TRUE(computed_.emplace(call, std::move(outcome)).second) << "completed twice";
    });
    return call;
  }
  uint64_t Compute(const std::string& text) { return Compute(Proto<v1::ComputeRequest>(text)); }
  uint64_t Monitor(const std::string& text) {
    const uint64_t call = ++last_call_;
    inquiries_.Monitor(call, Proto<v1::MonitorRequest>(text), context_, kDeadline,
                       [this, call](auto outcome) {
                         EXPECT_TRUE(monitored_.emplace(call, std::move(outcome)).second);
                       });
    return call;
  }

  static pcep::Object Rp(uint32_t id) { return {pcep::Rp{.request_id = id}, pcep::kMandatory}; }
  static pcep::Ero Labels(const std::vector<uint32_t>& labels) {
    pcep::Ero ero;
    for (const uint32_t label : labels)
      ero.subobjects.push_back(pcep::SrSubobject::FromLabel(label));
    return ero;
  }
  static std::vector<pcep::Subobject> Via(std::string_view address) {
    return {pcep::PrefixSubobject{.address = Ip(address), .prefix_length = 32}};
  }

  bool ReplyBytes(pcep::ByteView bytes) {
    const pcep::Message message = pcep::Decode(bytes).value();
    bool taken = true;
    for (const pcep::Unit& unit : pcep::Split(message)) {
      EXPECT_FALSE(unit.verdict.refused()) << unit.verdict.ToString();
      taken &= unit.kind == pcep::UnitKind::kSvec ? inquiries_.OnSetResponse(unit.objects)
                                                  : inquiries_.OnResponse(unit.objects);
    }
    return taken;
  }
  bool Reply(std::vector<pcep::Object> objects) {
    return ReplyBytes(pcep::Encode({pcep::MessageType::kPcRep, std::move(objects)}).value());
  }
  bool Refuse(std::optional<uint32_t> id, pcep::PcepError error) {
    return inquiries_.OnError(id, std::vector<pcep::Object>{std::move(error)});
  }

  const v1::PathResponse& Answer(uint64_t call, int index = 0) {
    return computed_.at(call).value().responses(index);
  }
  std::string LastHex() const { return pcep::ToHex(pcep::Encode(sent_.back()).value()); }
  std::string LastClasses() const {
    std::string names;
    for (const pcep::Object& object : sent_.back().objects) {
      names += (names.empty() ? "" : " ") + std::string(pcep::Name(object.object_class()));
    }
    return names;
  }

  InquiryContext context_{.pce = "pce1",
                          .ipv4 = Ip("192.0.2.1"),
                          .local = Ip("192.0.2.1"),
                          .rsvp_te = {.negotiated = true},
                          .sr_mpls = {.negotiated = true, .max_sids = 4}};
  std::vector<pcep::Message> sent_;
  std::map<uint64_t, Outcome<v1::ComputeResponse>> computed_;
  std::map<uint64_t, Outcome<v1::MonitorResponse>> monitored_;
  uint32_t last_id_ = 0;
  uint64_t last_call_ = 0;
  Inquiries inquiries_{[this](const pcep::Message& message) {
                         sent_.push_back(pcep::Decode(pcep::Encode(message).value()).value());
                         const auto verdict = pcep::Check(sent_.back(), pcep::GrammarMode::kStrict);
                         EXPECT_TRUE(verdict.conforming()) << verdict.ToString();
                       },
                       [this] { return ++last_id_; }};
};

}  // namespace pcc::test
