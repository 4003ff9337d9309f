// The Monitor's replies: each is matched to its probe, or else counted and ignored.
#include <algorithm>

#include "southbound/rib/probe/monitor.h"
#include "southbound/rib/probe/sbfd.h"

namespace pcc::rib::probe {
namespace {

// Reading two clocks takes time. A greater change between them means that the wall clock was set.
constexpr std::chrono::microseconds kClockTolerance{200};
constexpr std::chrono::seconds kAdminDownInterval{1};
constexpr std::chrono::seconds kSlowestInterval{60};

void AddSample(List& list, Samples& samples, const Sample& sample) {
  if (!samples.empty() && FarClockStepped(samples.back(), sample)) {
    for (List* each : list.lsp->lists) {
      for (Exit& exit : each->exits) exit.samples.clear();
    }
  }
  const uint32_t window = list.settings->window;
  if (samples.size() >= window) samples.erase(samples.begin(), samples.end() - (window - 1));
  samples.push_back(sample);
}

}  // namespace

Monitor::Flight* Monitor::FindFlight(const StampEcho& echo) {
  const uint32_t index = echo.sequence - first_sequence_;
  // Only someone who saw the probe knows its timestamp.
  return index < flights_.size() && flights_[index].timestamp == echo.timestamp ? &flights_[index]
                                                                                : nullptr;
}

void Monitor::OnDeparture(pcep::ByteView packet, WallTime at) {
  const auto probe = ReadStampProbe(packet.last(std::min(packet.size(), kStampSize)));
  Flight* const flight = probe ? FindFlight(*probe) : nullptr;
  if (flight == nullptr) return;
  flight->left_at = at;
  // The reply is likely to be read next.
  if (const List* list = FindList(flight->origin.list)) Prefetch(*list);
}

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

  Flight* const flight = FindFlight(read->echo);
  if (flight == nullptr) {
    const bool forgotten = read->echo.sequence < first_sequence_;
    return forgotten ? counters_.set_replayed(counters_.replayed() + 1)
                     : counters_.set_foreign(counters_.foreign() + 1);
  }
  const Origin origin = flight->origin;
  List* const found = FindList(origin.list);
  if (found == nullptr || origin.exit >= found->exits.size()) {
    return counters_.set_replayed(counters_.replayed() + 1);
  }
  List& list = *found;
  if (list.course.mode != reply.mode || (!loopback && list.course.port != reply.source_port)) {
    return counters_.set_foreign(counters_.foreign() + 1);
  }
  flight->origin = {};
  const Wire::Clocks clocks = wire_.Now();
  Accept(list, origin, flight->number, clocks.steady);

  const WallTime round_trip = reply.at - flight->left_at;
  const WallTime inside = std::max(read->sent - read->received, WallTime(0));
  // One clock or the other has been set meanwhile.
  if (round_trip < inside ||
      std::chrono::abs(clocks.offset() - flight->clocks.offset()) > kClockTolerance) {
    return;
  }
  AddSample(list, list.exits[origin.exit].samples,
            {.outward = read->received - flight->left_at, .round_trip = round_trip - inside});
}

// RFC 7880 section 7.3.3.
void Monitor::OnSbfdReply(const Wire::Reply& reply) {
  const auto packet = SbfdPacket::Read(reply.payload);
  if (!packet || packet->demand ||
      (packet->state != SbfdPacket::kUp && packet->state != SbfdPacket::kAdminDown)) {
    return counters_.set_malformed(counters_.malformed() + 1);
  }
  const Origin origin = Origin::From(packet->your_discriminator);
  List* const found = FindList(origin.list);
  if (found == nullptr || found->course.mode != v1::PROBE_MODE_SBFD ||
      found->course.discriminator != packet->my_discriminator ||
      found->course.port != reply.source_port) {
    return counters_.set_foreign(counters_.foreign() + 1);
  }
  List& list = *found;
  // Without sequence numbers, a copy shows only as more replies than there were probes.
  if (origin.exit >= list.exits.size() || list.exits[origin.exit].owed == 0) {
    return counters_.set_replayed(counters_.replayed() + 1);
  }
  --list.exits[origin.exit].owed;
  list.polled |= packet->poll;
  const pcep::Duration least =
      packet->state == SbfdPacket::kAdminDown ? kAdminDownInterval : pcep::Duration{};
  const pcep::Duration former = list.slowed_to;
  list.slowed_to = std::clamp<pcep::Duration>(std::chrono::microseconds(packet->required_rx_us),
                                              least, kSlowestInterval);
  const pcep::Time now = wire_.Now().steady;
  // The next round was planned for the former interval.
  if (list.slowed_to > std::max<pcep::Duration>(former, list.settings->interval)) {
    list.next_round = now + list.slowed_to;
    if (list.proof) list.proof->next_round = now + Proof::kInterval;
    Schedule(list);
  }
  Accept(list, origin, std::nullopt, now);
}

void Monitor::Accept(List& list, const Origin& origin, std::optional<uint32_t> number,
                     pcep::Time now) {
  counters_.set_answered(counters_.answered() + 1);
  list.exits[origin.exit].losses.OnReply(number);
  list.unheard.erase(origin.exit);
  if (list.proof && origin.generation == list.generation) {
    list.proof->unheard.erase(origin.exit);
    list.proven = list.proof->unheard.empty();
    if (list.proven) {
      EndProof(list, now);
      Schedule(list);
    }
  }
  const bool heard = list.unheard.empty() || (list.liveness.answering() && now < list.settled_at);
  if (!(list.state() == v1::LIVENESS_PENDING ? list.proven : heard)) return;
  list.unheard = ExitSet(list.exits.size());
  list.liveness.OnAnswer(now, *list.settings);
  Report(list);
}

}  // namespace pcc::rib::probe
