#include "agent/admin/one_offs.h"

#include <fmt/format.h>

#include <utility>

namespace pcc {
namespace {

// Empty if the PCE can take a one-off request. An overloaded PCE may still be monitored, since that
// is how one asks about its load.
std::string_view WhyNotAskable(const Pce& pce, bool monitoring) {
  if (!pce.up()) return "has no session";
  if (!pce.settings().switches.path_requests) return "is set to get no requests";
  return pce.overloaded() && !monitoring ? "is overloaded" : "";
}

}  // namespace

InquiryContext OneOffs::ContextOf(const Pce& pce) const {
  const Negotiated& negotiated = pce.negotiated();
  const PeerSettings& settings = pce.settings();
  const auto setup = [&](v1::SetupType type) {
    return InquiryContext::Setup{
        .negotiated = negotiated.Supports(type),
        .algorithm = negotiated.SupportsAlgorithm(type),
        .max_sids = negotiated.MaxSids(type),
        .refuse_delay_difference = env_.settings().RefusesDelayDifference(type)};
  };
  return {.pce = pce.name(),
          .ipv4 = router_.addresses.ipv4,
          .ipv6 = router_.addresses.ipv6,
          .local = pce.local_address(),
          .rsvp_te = setup(v1::SETUP_TYPE_RSVP_TE),
          .sr_mpls = setup(v1::SETUP_TYPE_SR_MPLS),
          .srv6 = setup(v1::SETUP_TYPE_SRV6),
          .max_paths = pce.has(Negotiated::kMultipath) ? negotiated.max_paths : 0U,
          .weighted_paths = pce.has(Negotiated::kWeights),
          .stateful = pce.has(Negotiated::kStateful),
          .delay_difference_metric = settings.link.code_points.delay_difference_metric,
          .draft_order = settings.switches.draft_order,
          .notifications = settings.switches.notifications};
}

size_t OneOffs::pending(const Pce& pce) const {
  const Calls& calls = calls_[pce.slot()];
  return calls.inquiries && calls.link == pce.link().id() ? calls.inquiries->pending() : 0;
}

Outcome<Pce*> OneOffs::PceToAsk(const std::string& name, size_t requests, bool monitoring) const {
  if (!name.empty() && pces_.Find(name) == nullptr) return NoSuchPce(name);
  const uint32_t limit = env_.settings().max_pending_requests;
  std::string reasons = pces_.ranked().empty() ? "no PCE is configured" : "";
  for (Pce* pce : pces_.ranked()) {
    if (!name.empty() && pce->name() != name) continue;
    if (const std::string_view why = WhyNotAskable(*pce, monitoring); !why.empty()) {
      reasons += fmt::format("{}{} {}", reasons.empty() ? "" : "; ", pce->name(), why);
      continue;
    }
    if (pending(*pce) + requests <= limit) return pce;
    return Fail(Failure::kResourceExhausted,
                fmt::format("at most {} requests may await {} (limits.pending_requests)", limit,
                            pce->name()));
  }
  return Fail(Failure::kUnavailable, reasons);
}

Inquiries& OneOffs::CallsTo(Pce& pce) {
  DropOrphans();
  Calls& calls = calls_[pce.slot()];
  if (!calls.inquiries) {
    calls.link = pce.link().id();
    calls.inquiries.emplace([&pce](const pcep::Message& message) { pce.link().Send(message); },
                            [&pce] { return pce.requests().NextId(); });
  }
  return *calls.inquiries;
}

CallId OneOffs::Compute(const v1::ComputeRequest& request, Done<v1::ComputeResponse> done) {
  const CallId call = ++last_call_;
  if (const auto pce = PceToAsk(request.pce(), request.requests_size(), false)) {
    CallsTo(**pce).Compute(call, request, ContextOf(**pce),
                           env_.now() + env_.settings().request_timeout, std::move(done));
  } else {
    done(std::unexpected(pce.error()));
  }
  return call;
}

CallId OneOffs::Monitor(const v1::MonitorRequest& request, Done<v1::MonitorResponse> done) {
  const CallId call = ++last_call_;
  if (const auto pce = PceToAsk(request.pce(), 1, true)) {
    CallsTo(**pce).Monitor(call, request, ContextOf(**pce),
                           env_.now() + env_.settings().request_timeout, std::move(done));
  } else {
    done(std::unexpected(pce.error()));
  }
  return call;
}

void OneOffs::Cancel(CallId call) {
  for (Calls& calls : calls_) {
    if (calls.inquiries) calls.inquiries->Cancel(call);
  }
}

void OneOffs::DropOrphans() {
  for (PeerSlot slot = 0; slot < kMaxPeers; ++slot) {
    Calls& calls = calls_[slot];
    if (!calls.inquiries || pces_.Live({slot, calls.link}) != nullptr) continue;
    const Pce* pce = pces_.At(slot);
    calls.inquiries->OnSessionDown(pce != nullptr ? pce->down_reason() : "");
    calls.inquiries.reset();
  }
}

void OneOffs::Expire() {
  for (Calls& calls : calls_) {
    if (!calls.inquiries) continue;
    calls.inquiries->Expire(env_.now());
    env_.WakeAt(calls.inquiries->NextDeadline());
  }
}

void OneOffs::OnResponse(Pce& pce, const pcep::Unit& unit) {
  const pcep::Rp* rp = unit.First<pcep::Rp>();
  if (rp == nullptr) return pce.link().SendError(unit.verdict.ToError());
  const uint32_t id = rp->request_id;
  if (unit.verdict.refused()) {
    CallsTo(pce).OnRefusedResponse(id, unit.verdict.ToString());
    return pce.link().SendError(unit.verdict.ToError(), {.request_id = id});
  }
  pce.requests().NoteAnswer();
  if (CallsTo(pce).OnResponse(unit.objects)) return;
  // RFC 5440 section 7.4.2.
  pce.link().SendError({.code = pcep::errors::kUnknownRequest,
                        .reason = fmt::format("no request {} is pending", id)},
                       {.request_id = id});
  // A reply that crossed our cancellation is no sign of a broken PCE.
  if (!pce.requests().WasIssued(id)) pce.link().session()->NoteUnknownRequest(env_.now());
}

void OneOffs::OnUnit(Pce& pce, const pcep::Message& message, const pcep::Unit& unit) {
  if (unit.kind == pcep::UnitKind::kResponse) return OnResponse(pce, unit);
  Inquiries& inquiries = CallsTo(pce);
  const std::vector<uint32_t> request_ids = RequestIdsIn(unit);
  if (message.type == pcep::MessageType::kPcMonRep) {
    inquiries.OnMonitorReply(message);
  } else if (unit.kind == pcep::UnitKind::kSvec) {
    inquiries.OnSetResponse(unit.objects);
  } else if (unit.kind == pcep::UnitKind::kError) {
    for (const uint32_t id : request_ids) inquiries.OnError(id, unit.objects);
    if (request_ids.empty() && unit.First<pcep::Srp>() == nullptr) {
      inquiries.OnError(std::nullopt, unit.objects);
    }
  } else if (unit.kind == pcep::UnitKind::kNotification) {
    for (const pcep::Object& object : unit.objects) {
      const auto* notification = object.As<pcep::Notification>();
      if (notification == nullptr) continue;
      for (const uint32_t id : request_ids) inquiries.OnNotification(id, *notification);
    }
  }
}

}  // namespace pcc
