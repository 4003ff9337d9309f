// The load that the PCE makes.
#include <algorithm>
#include <random>

#include "tests/bench/load/pce.h"

namespace bench {

Figures Pce::Drive(const Pace& pace, const std::function<Request(uint32_t, uint32_t)>& write) {
  Samples round_trips;
  uint32_t sent = 0;
  const Clock::time_point start = Clock::now();
  while (true) {
    const bool in_time = Seconds(Clock::now() - start) < pace.seconds;
    while (in_time && sent < pace.count && requests_.size() < pace.window) {
      requests_.push_back(write(sent++, oldest_srp_id_ + requests_.size()));
    }
    if (requests_.empty()) break;
    const uint32_t oldest = oldest_srp_id_;
    const Clock::time_point asked = Clock::now();
    Until("an answer", [&] { return oldest_srp_id_ != oldest; }, pace.wake);
    if (pace.window == 1) round_trips.Add(Clock::now() - asked);
  }
  const double seconds = Seconds(Clock::now() - start);
  Figures figures = round_trips.Summarize();
  figures.insert({{"count", sent}, {"rate", sent / seconds}});
  return figures;
}

Figures Pce::Update(Pace pace) {
  // In random order, so that a large table is not served from the cache.
  std::vector<uint32_t> order;
  for (uint32_t number = 0; number < policies_.size(); ++number) {
    if (policies_[number].delegated) order.push_back(number);
  }
  if (order.empty()) Fail("no LSP is delegated");
  std::ranges::shuffle(order, std::mt19937(oldest_srp_id_));
  // No LSP has two updates outstanding, which a PCC could merge.
  pace.window = std::min<size_t>(pace.window, order.size());
  return Drive(pace, [&](uint32_t n, uint32_t srp_id) {
    const uint32_t number = order[n % order.size()];
    const Request request{number, policies_[number].plsp_id, NextLabel(policies_[number].label)};
    outbox_.Update(srp_id, request.plsp_id, request.label);
    return request;
  });
}

Figures Pce::Create(uint32_t first_policy, const Pace& pace) {
  return Drive(pace, [&](uint32_t n, uint32_t srp_id) {
    outbox_.Create(srp_id, first_policy + n, session_.has_association);
    return Request{.policy = first_policy + n, .label = OwnLabel(first_policy + n)};
  });
}

Figures Pce::Remove(uint32_t first_policy, const Pace& pace) {
  return Drive(pace, [&](uint32_t n, uint32_t srp_id) {
    const Request request{first_policy + n, PolicyAt(first_policy + n).plsp_id};
    if (request.plsp_id == 0) Fail("policy {} does not exist", request.policy);
    outbox_.Remove(srp_id, request.plsp_id);
    return request;
  });
}

Figures Pce::CreateRefused(uint32_t policy) {
  refusal_expected_ = true;
  outbox_.Create(oldest_srp_id_, policy, session_.has_association);
  Until("a refusal", [&] { return !refusal_expected_; });
  ++oldest_srp_id_;
  return {{"type", refusal_.type}, {"value", refusal_.value}};
}

}  // namespace bench
