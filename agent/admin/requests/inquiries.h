// The one-off Compute and Monitor calls in flight with one PCE. No sockets and no clock.
//
//   the operator's call -> question (each request) -> plan (whole messages) -> PCReq, PCMonReq
//   PCRep, PCMonRep, PCErr, PCNtf -> Inquiries (finds the call) -> answer -> the call's response
//
// ../one_offs.h picks the PCE and passes its messages in. Read question.h next.
#pragma once

#include <cstddef>
#include <cstdint>
#include <functional>
#include <memory>
#include <optional>
#include <span>
#include <string>

#include "agent/admin/requests/context.h"
#include "agent/model/failure.h"
#include "pcc/v1/compute.pb.h"
#include "pcep/session/time.h"
#include "pcep/wire/message.h"

namespace pcc {

class Inquiries {
 public:
  // None of the functions may call back into this object.
  using Send = std::function<void(const pcep::Message&)>;
  // Gives an id that is not 0 and that no other pending request of the session has.
  using NextRequestId = std::function<uint32_t()>;
  template <typename Response>
  using Completion = std::function<void(Outcome<Response>)>;

  Inquiries(Send send, NextRequestId next_request_id);
  // Drops the calls in flight without completing them: call OnSessionDown first.
  ~Inquiries();

  // `done` is called exactly once; for an invalid request, before the method returns. `call` must
  // differ from that of every call in flight. The request's `pce` is not read.
  void Compute(uint64_t call, const v1::ComputeRequest& request, const InquiryContext& context,
               pcep::Time deadline, Completion<v1::ComputeResponse> done);
  void Monitor(uint64_t call, const v1::MonitorRequest& request, const InquiryContext& context,
               pcep::Time deadline, Completion<v1::MonitorResponse> done);

  // Each hook that returns a bool returns false, having done nothing, if the input is for none of
  // these calls.

  // A kSvec unit of a PCRep. Pass it before the message's responses.
  bool OnSetResponse(std::span<const pcep::Object> objects);
  // A kResponse unit of a PCRep, even one with an Object::fault. Sends any PCErr that it is owed.
  bool OnResponse(std::span<const pcep::Object> objects);
  // A response that the grammar refused. The caller sends the PCErr.
  bool OnRefusedResponse(uint32_t request_id, const std::string& reason);
  // A kError unit: once for each of its RPs, or once with no id if it has neither an RP nor an SRP.
  // An error that names no request goes to the oldest call that can have caused one of its kind.
  bool OnError(std::optional<uint32_t> request_id, std::span<const pcep::Object> objects);
  // Once for each RP and NOTIFICATION of a kNotification unit.
  bool OnNotification(uint32_t request_id, const pcep::Notification& notification);
  bool OnMonitorReply(const pcep::Message& message);
  // Fails every call with kUnavailable, and sends nothing.
  void OnSessionDown(const std::string& reason);

  // These fail calls with kCancelled and kDeadlineExceeded, and tell the PCE by PCNtf.
  bool Cancel(uint64_t call);
  void Expire(pcep::Time now);

  // kNever if no call is in flight.
  pcep::Time NextDeadline() const;
  // Requests that await an answer; a general monitoring call counts as one.
  size_t pending() const;

 private:
  struct State;
  std::unique_ptr<State> state_;
};

}  // namespace pcc
