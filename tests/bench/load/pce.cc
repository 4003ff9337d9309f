// The session, and the checks on what the PCC sends.
#include "tests/bench/load/pce.h"

#include <algorithm>
#include <utility>

namespace bench {
namespace {

constexpr std::chrono::seconds kPatience(60);
constexpr std::chrono::milliseconds kSilence(100);
constexpr std::chrono::microseconds kWakePeriod(500);

}  // namespace

Pce::Pce(PceOptions options) : options_(std::move(options)), listener_(options_.host) {}

Pce::Policy& Pce::PolicyAt(uint32_t number) {
  if (number >= kMaxPolicies) Fail("a report or request names an unknown endpoint");
  while (policies_.size() <= number) policies_.push_back({.label = OwnLabel(policies_.size())});
  return policies_[number];
}

Figures Pce::Synchronize(uint32_t lsps) {
  PolicyAt(lsps);
  for (Policy& policy : policies_) policy = {.label = policy.label};
  session_ = {};
  link_.reset();
  link_ = listener_.Accept();
  const Clock::time_point accepted = Clock::now();
  if (!options_.tls_folder.empty()) {
    Until("StartTLS", [&] { return session_.tls_offered; });
    outbox_.Bare(pcep::MessageType::kStartTls);
    Flush();
    link_->AcceptTls(options_.tls_folder);
  }
  outbox_.Open();
  Until("the end of the synchronisation", [&] { return session_.opened && session_.synchronized; });
  const double seconds = Seconds(Clock::now() - accepted);
  if (session_.synchronized_lsps != lsps) {
    Fail("the synchronisation had {} LSPs, not {}", session_.synchronized_lsps, lsps);
  }
  return {{"seconds", seconds},
          {"messages", session_.messages},
          {"bytes", session_.bytes},
          {"msd", session_.msd},
          {"opened_at", Seconds(session_.opened.value_or(accepted).time_since_epoch())}};
}

void Pce::AwaitDelegations(uint32_t lsps) {
  Until("the delegations", [&] { return session_.delegated_lsps == lsps; });
}

void Pce::AwaitLabel(uint32_t policy, uint32_t label) {
  Until("the report of a new label", [&] { return LabelOf(policy) == label; });
}

void Pce::AwaitMsd(uint32_t msd) {
  Until("the new MSD", [&] { return session_.msd == msd; });
}

void Pce::AwaitClose() {
  Until("the end of the session", [&] { return session_.closed; });
}

Figures Pce::Settle() {
  Until("silence", [&] { return !link_->AwaitReadable(kSilence); });
  return {{"messages", std::exchange(session_.messages, 0)},
          {"bytes", std::exchange(session_.bytes, 0)}};
}

void Pce::Follow(const Pce& leader, const std::atomic<bool>& finished) {
  while (!finished && !session_.closed) {
    if (link_->AwaitReadable(kSilence)) Read();
  }
  if (session_.closed) Fail("the PCC closed another PCE's session");
  Until("the labels that another PCE set", [&] {
    return std::ranges::equal(policies_, leader.policies_, {}, &Policy::label, &Policy::label);
  });
}

void Pce::Until(const char* what, const std::function<bool()>& holds, bool wake) {
  const Clock::time_point deadline = Clock::now() + kPatience;
  for (Flush(); !holds(); Flush()) {
    if (session_.closed) Fail("the session ended before {}", what);
    if (Clock::now() > deadline) Fail("gave up waiting for {}", what);
    if (!wake || link_->AwaitReadable(kWakePeriod)) {
      Read();
    } else {
      outbox_.Bare(pcep::MessageType::kKeepalive);
    }
  }
}

void Pce::Flush() {
  link_->Send(outbox_.bytes());
  outbox_.Clear();
}

void Pce::Read() {
  if (!link_->Receive()) session_.closed = true;
  while (true) {
    const auto length = pcep::FrameLength(link_->input());
    if (!length) Fail("a bad header: {}", pcep::ToString(length.error()));
    if (*length == 0) return;
    const pcep::ByteView bytes = link_->input().first(*length);
    ++session_.messages;
    session_.bytes += *length;
    if (static_cast<pcep::MessageType>(bytes[1]) == pcep::MessageType::kPcRpt) {
      ReadReports(bytes, reports_);
      for (const Report& report : reports_) OnReport(report);
    } else if (const auto message = pcep::Decode(bytes)) {
      OnMessage(*message);
    } else {
      Fail("a bad message: {}", pcep::ToString(message.error()));
    }
    link_->Consume(*length);
  }
}

void Pce::OnMessage(const pcep::Message& message) {
  if (const auto* open = message.First<pcep::Open>();
      open != nullptr && message.type == pcep::MessageType::kOpen) {
    session_.opened = Clock::now();
    session_.msd = MsdOf(open->tlvs);
    session_.has_association = open->tlvs.sr_policy.has_value();
    outbox_.Bare(pcep::MessageType::kKeepalive);
  } else if (const auto* error = message.First<pcep::PcepError>()) {
    const auto* srp = message.First<pcep::Srp>();
    if (!std::exchange(refusal_expected_, false) || srp == nullptr ||
        srp->srp_id != oldest_srp_id_) {
      Fail("the PCC sent PCErr {}", pcep::ToString(error->code));
    }
    refusal_ = error->code;
  } else if (const auto* notification = message.First<pcep::Notification>()) {
    if (notification->code == pcep::notifications::kOpenRefresh) {
      session_.msd = MsdOf(notification->tlvs);
    }
  } else if (message.type == pcep::MessageType::kPcReq) {
    const auto* request = message.First<pcep::Rp>();
    const auto* ends = message.First<pcep::EndPoints>();
    if (request == nullptr || ends == nullptr) Fail("a PCReq lacks RP or END-POINTS");
    outbox_.Reply(*request, LabelOf(ends->destination.ipv4() - kFirstEndpoint));
  } else if (message.type == pcep::MessageType::kStartTls) {
    session_.tls_offered = true;
  } else if (message.type == pcep::MessageType::kClose) {
    session_.closed = true;
  } else if (message.type != pcep::MessageType::kKeepalive) {
    Fail("an unexpected {}", pcep::Name(message.type));
  }
}

void Pce::OnReport(const Report& report) {
  if (report.plsp_id == 0) {
    session_.synchronized = true;
    return;
  }
  if (!report.remove && (report.label == 0 || (options_.require_up && !report.up))) {
    Fail("LSP {} is reported down, or without its three labels", report.plsp_id);
  }
  if (report.srp_id != 0) {
    // pathd repeats its answers. The first one counts.
    if (report.srp_id < oldest_srp_id_) return;
    const size_t position = report.srp_id - oldest_srp_id_;
    if (position >= requests_.size()) Fail("SRP-ID {} was never sent", report.srp_id);
    if (!requests_[position].answered) OnAnswer(report, requests_[position]);
    return;
  }
  if (report.remove) Fail("LSP {} was removed unasked", report.plsp_id);
  const uint32_t number = report.endpoint - kFirstEndpoint;
  if (report.sync) {
    const Policy& policy = PolicyAt(number);
    if (policy.plsp_id != 0 || policy.label != report.label) {
      Fail("policy {} is synchronised twice, or with a wrong label", number);
    }
    ++session_.synchronized_lsps;
  }
  Record(number, report);
}

void Pce::OnAnswer(const Report& report, Request& request) {
  const bool same_lsp = request.plsp_id == 0 ? report.endpoint == kFirstEndpoint + request.policy
                                             : report.plsp_id == request.plsp_id;
  const bool as_asked = request.label == 0
                            ? report.remove
                            : !report.remove && report.delegate && report.label == request.label;
  if (!same_lsp || !as_asked) {
    Fail("SRP-ID {} asked for LSP {} with label {}, and got LSP {} with label {}, D={:d}, R={:d}",
         report.srp_id, request.plsp_id, request.label, report.plsp_id, report.label,
         report.delegate, report.remove);
  }
  Record(request.policy, report);
  request.answered = true;
  for (; !requests_.empty() && requests_.front().answered; ++oldest_srp_id_) requests_.pop_front();
}

void Pce::Record(uint32_t number, const Report& report) {
  Policy& policy = PolicyAt(number);
  if (policy.plsp_id == 0 ? session_.ids_in_use[report.plsp_id]
                          : policy.plsp_id != report.plsp_id) {
    Fail("policy {} has another's PLSP-ID, or a new one: {}", number, report.plsp_id);
  }
  session_.ids_in_use[report.plsp_id] = !report.remove;
  if (policy.delegated) --session_.delegated_lsps;
  policy = report.remove ? Policy{.label = OwnLabel(number)}
                         : Policy{report.label, report.plsp_id, report.delegate};
  if (policy.delegated) ++session_.delegated_lsps;
}

}  // namespace bench
