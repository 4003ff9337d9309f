// The Monitor's replies: matching them to probes, and deciding what of them is worth a report.
#include <algorithm>
#include <cmath>

#include "southbound/rib/probe/monitor.h"
#include "southbound/rib/probe/sbfd.h"

namespace pcc::rib::probe {
namespace {

// Reading two clocks takes time. A greater change between them means that the wall clock was set.
constexpr std::chrono::microseconds kClockTolerance{200};
// The first probes may have waited for a neighbour.
constexpr uint32_t kFewestSamples = 3;
// A change on the return path reaches the lists one after another, and must not pass for a
// difference between them.
constexpr uint8_t kReviewsBeforeReport = 3;
constexpr std::chrono::seconds kBetweenLossReports{2};
constexpr std::chrono::seconds kAdminDownInterval{1};
constexpr std::chrono::seconds kSlowestInterval{60};

}  // namespace

void Monitor::OnReply(const Wire::Reply& reply) {
  reply.mode == v1::PROBE_MODE_SBFD ? OnSbfdReply(reply) : OnStampReply(reply);
}

void Monitor::OnStampReply(const Wire::Reply& reply) {
  const bool loopback = reply.mode == v1::PROBE_MODE_LOOPBACK;
  std::optional<StampReply> read;
  if (!loopback) {
    read = ReadStampReply(reply.payload);
  } else if (const auto probe = ReadStampProbe(reply.payload)) {
    read = {.echo = *probe, .received = reply.at, .sent = reply.at};
  }
  if (!read) return counters_.set_malformed(counters_.malformed() + 1);

  const uint32_t index = read->echo.sequence - first_sequence_;
  const bool forgotten = first_sequence_ - read->echo.sequence - 1 < first_sequence_;
  if (index >= flights_.size() && forgotten)
    return counters_.set_replayed(counters_.replayed() + 1);
  // Only someone who saw the probe knows its timestamp.
  if (index >= flights_.size() || flights_[index].timestamp != read->echo.timestamp) {
    return counters_.set_foreign(counters_.foreign() + 1);
  }
  Flight& flight = flights_[index];
  const auto found = lists_.find(flight.list);
  if (found == lists_.end()) return counters_.set_replayed(counters_.replayed() + 1);
  List& list = found->second;
  if (list.course.mode != reply.mode || (!loopback && list.course.port != reply.source_port)) {
    return counters_.set_foreign(counters_.foreign() + 1);
  }
  flight.list = 0;
  const Wire::Clocks clocks = wire_.Now();
  Accept(list, clocks.steady, flight.number);

  const WallTime round_trip = reply.at - flight.left_at;
  if (round_trip < WallTime(0) ||
      std::chrono::abs(clocks.offset() - flight.clocks.offset()) > kClockTolerance) {
    return;
  }
  const WallTime inside = std::clamp(read->sent - read->received, WallTime(0), round_trip);
  AddSample(list, {.outward = read->received - flight.left_at, .round_trip = round_trip - inside});
}

// RFC 7880 section 7.3.3.
void Monitor::OnSbfdReply(const Wire::Reply& reply) {
  const auto packet = SbfdPacket::Read(reply.payload);
  if (!packet || packet->demand ||
      (packet->state != SbfdPacket::kUp && packet->state != SbfdPacket::kAdminDown)) {
    return counters_.set_malformed(counters_.malformed() + 1);
  }
  const auto found = lists_.find(packet->your_discriminator);
  if (found == lists_.end() || found->second.course.mode != v1::PROBE_MODE_SBFD ||
      found->second.course.discriminator != packet->my_discriminator ||
      found->second.course.port != reply.source_port) {
    return counters_.set_foreign(counters_.foreign() + 1);
  }
  List& list = found->second;
  // Without sequence numbers, a copy shows only as more replies than there were probes.
  if (list.owed == 0) return counters_.set_replayed(counters_.replayed() + 1);
  --list.owed;
  list.polled = packet->poll;
  const pcep::Duration least =
      packet->state == SbfdPacket::kAdminDown ? kAdminDownInterval : pcep::Duration{};
  list.slowed_to = std::clamp<pcep::Duration>(std::chrono::microseconds(packet->required_rx_us),
                                              least, kSlowestInterval);
  Accept(list, wire_.Now().steady, std::nullopt);
}

void Monitor::Accept(List& list, pcep::Time now, std::optional<uint32_t> number) {
  counters_.set_answered(counters_.answered() + 1);
  list.liveness.OnReply(now, number, *list.settings);
  Report(list);
}

void Monitor::AddSample(List& list, const Sample& sample) {
  if (!list.samples.empty() && FarClockStepped(list.samples.back(), sample)) {
    for (List* each : list.lsp->lists) each->samples.clear();
  }
  list.samples.push_back(sample);
  while (list.samples.size() > list.settings->window) list.samples.pop_front();
}

// Once a round, before its first probe, when each list has had the same chance to answer.
void Monitor::Review(Lsp& lsp, pcep::Time now, const ProbeSettings& settings) {
  if (now < lsp.next_review) return;
  lsp.next_review = now + settings.interval / 2;
  bool changed = ReviewDelays(lsp, settings);
  if (now >= lsp.next_loss_report) {
    lsp.next_loss_report = now + kBetweenLossReports;
    for (List* list : lsp.lists) {
      const uint32_t loss = list->liveness.LossPercent();
      changed |= std::exchange(list->reading.loss_percent, loss) != loss;
    }
  }
  if (changed) changed_.emplace_back(lsp.name);
}

// The delays of an LSP are reported together, so that their differences are of one moment.
bool Monitor::ReviewDelays(Lsp& lsp, const ProbeSettings& settings) {
  std::vector<List*> lists;
  std::vector<const Samples*> samples;
  for (List* list : lsp.lists) {
    if (!list->in_use() || list->reading.liveness != v1::LIVENESS_UP) continue;
    if (list->samples.size() < std::min(settings.window, kFewestSamples)) return false;
    lists.push_back(list);
    samples.push_back(&list->samples);
  }
  if (lists.empty()) return false;
  const std::vector<float> delays = EstimateDelays(samples);
  bool missing = false;
  bool moved = false;
  for (size_t i = 0; i < lists.size(); ++i) {
    const std::optional<float>& reported = lists[i]->reading.delay_us;
    missing |= !reported;
    moved |= reported && std::abs(*reported - delays[i]) > settings.delay_threshold_us;
  }
  lsp.moved = moved ? lsp.moved + 1 : 0;
  if (!missing && lsp.moved < kReviewsBeforeReport) return false;
  lsp.moved = 0;
  for (size_t i = 0; i < lists.size(); ++i) lists[i]->reading.delay_us = delays[i];
  return true;
}

}  // namespace pcc::rib::probe
