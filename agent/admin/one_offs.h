// The operator's Compute and Monitor calls, which ask a PCE and install nothing.
#pragma once

#include <array>
#include <optional>

#include "agent/admin/requests/inquiries.h"
#include "agent/pce/pce_set.h"

namespace pcc {

class OneOffs {
 public:
  OneOffs(Env& env, const Router& router, PceSet& pces) : env_(env), router_(router), pces_(pces) {}

  CallId Compute(const v1::ComputeRequest& request, Done<v1::ComputeResponse> done);
  CallId Monitor(const v1::MonitorRequest& request, Done<v1::MonitorResponse> done);
  void Cancel(CallId call);
  size_t pending(const Pce& pce) const;

  // A unit that is not, or not only, about LSPs. A reply that is for nobody gets its PCErr here.
  void OnUnit(Pce& pce, const pcep::Message& message, const pcep::Unit& unit);
  // Fails the calls whose session has ended. Call it before that PCE's slot can be freed.
  void DropOrphans();
  void Expire();

 private:
  // The calls that were made on one session.
  struct Calls {
    LinkId link = 0;
    std::optional<Inquiries> inquiries;
  };

  Outcome<Pce*> PceToAsk(const std::string& name, size_t requests, bool monitoring) const;
  InquiryContext ContextOf(const Pce& pce) const;
  Inquiries& CallsTo(Pce& pce);
  void OnResponse(Pce& pce, const pcep::Unit& unit);

  Env& env_;
  const Router& router_;
  PceSet& pces_;
  std::array<Calls, kMaxPeers> calls_;
  CallId last_call_ = 0;
};

}  // namespace pcc
