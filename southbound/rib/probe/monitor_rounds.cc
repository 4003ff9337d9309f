// The Monitor's agenda: verdicts, and the rounds of probes. The lists of one LSP are probed back to
// back, and LSPs are spread over the interval.
#include <fmt/format.h>

#include <algorithm>

#include "southbound/rib/probe/monitor.h"
#include "southbound/rib/probe/sbfd.h"

namespace pcc::rib::probe {
namespace {

// Probes, verdicts and erasures in one call of Run().
constexpr uint32_t kWorkPerSlice = 96;
// Rounds fall on multiples of this time, so that many share one wake-up.
constexpr std::chrono::milliseconds kTick{5};

// The LSP's first turn that is at least half an interval away.
pcep::Time NextRound(std::string_view lsp, pcep::Time now, pcep::Duration interval) {
  const pcep::Time earliest = now + interval / 2;
  // The factor spreads names that differ only in their last letter.
  const pcep::Duration phase(uint64_t{StableHash(lsp)} * 1'000'003 % interval.count());
  return earliest + interval - (earliest.time_since_epoch() + phase / kTick * kTick) % interval;
}

}  // namespace

void Monitor::Schedule(List& list) {
  agenda_.erase({list.due, list.id});
  // A list outlasts its proof.
  const pcep::Time own =
      list.proof ? std::min(list.proof->next_round, list.proof->fails_at) : list.expires;
  list.due = std::min({own, list.next_round, list.liveness.verdict_at()});
  agenda_.emplace(list.due, list.id);
}

pcep::Time Monitor::Run() {
  // The time is taken first: whatever had arrived by then is read before any list is judged by it.
  const pcep::Time now = wire_.Now().steady;
  if (!wire_.Receive(*this)) deaf_until_ = now;
  for (; !flights_.empty() && flights_.front().clocks.steady + kMemory < now; ++first_sequence_) {
    flights_.pop_front();
  }
  for (uint32_t work = 0; work < kWorkPerSlice;) {
    if (agenda_.empty() || agenda_.begin()->first > now) break;
    List& list = lists_.at(agenda_.begin()->second);
    if (list.expires <= now && !list.proof) {
      Erase(list);
      ++work;
      continue;
    }
    Judge(list, now);
    const bool sends = list.next_round <= now || (list.proof && list.proof->next_round <= now);
    work += sends ? SendRound(list, now) : 1;
    Schedule(list);
  }
  return agenda_.empty() ? pcep::kNever : agenda_.begin()->first;
}

void Monitor::Judge(List& list, pcep::Time now) {
  const ProbeSettings& settings = *list.settings;
  if (list.liveness.verdict_at() <= now) {
    list.liveness.Judge(now, deaf_until_, settings);
    if (list.proof && list.state() == v1::LIVENESS_DOWN) EndProof(list, now);
    Report(list, fmt::format("{} probes in a row were lost", settings.multiplier));
  }
  if (!list.proof || list.proof->fails_at > now) return;
  const bool our_fault = list.proof->hindered || list.proof->began <= deaf_until_;
  // Only one more attempt is made, because a PCE may be waiting.
  if (our_fault && !list.proof->repeated) {
    list.proof = Proof{.unheard = list.proof->unheard, .next_round = now, .repeated = true};
    return;
  }
  list.unheard = list.proof->unheard;
  EndProof(list, now);
  if (our_fault && list.state() == v1::LIVENESS_UP) return;
  list.liveness.TakeDown(now, settings);
  Report(list, "no probe has come back");
}

uint32_t Monitor::SendRound(List& list, pcep::Time now) {
  const ProbeSettings& settings = *list.settings;
  // Any other round is for the proof alone. It follows too closely to count towards the multiplier.
  const bool regular = list.next_round <= now;
  if (regular && list.in_use()) Review(*list.lsp, now, settings);

  const uint32_t unanswered = list.liveness.unanswered();
  const uint32_t exits = wire_.FindExits(list.course, list.proof || unanswered != 0);
  if (exits != list.exits.size()) {
    list.exits.resize(exits);
    for (Exit& exit : list.exits) exit.samples.clear();
    list.unheard = ExitSet(exits);
    if (list.proof) list.proof->unheard = list.unheard;
  } else if (list.state() == v1::LIVENESS_DOWN && unanswered % settings.multiplier == 0) {
    // Only exits that answer at about the same time bring a list back.
    list.unheard = ExitSet(exits);
  }

  const pcep::Duration interval = std::max<pcep::Duration>(settings.interval, list.slowed_to);
  bool busy = false;
  list.send_failure.clear();
  for (uint32_t exit = 0; exit < exits; ++exit) {
    const Origin origin{list.id, list.generation, static_cast<uint8_t>(exit)};
    Wire::Sent sent = list.course.mode == v1::PROBE_MODE_SBFD ? SendSbfd(list, origin, interval)
                                                              : SendStamp(list, origin);
    busy |= sent.busy;
    if (sent.failure.empty()) {
      counters_.set_sent(counters_.sent() + 1);
      continue;
    }
    if (!sent.busy) list.exits[exit].losses.OnSent();
    list.send_failure = std::move(sent.failure);
  }

  const pcep::Time after = wire_.Now().steady;
  if (list.proof) {
    list.proof->hindered |= busy;
    list.proof->OnRound(after, interval);
  }
  if (regular) {
    list.next_round = std::max(NextRound(list.lsp->name, after, interval), after + list.slowed_to);
    if (!busy) list.liveness.OnRound(after, interval, settings);
  }
  return exits;
}

Wire::Sent Monitor::SendStamp(List& list, const Origin& origin) {
  const Wire::Clocks clocks = wire_.Now();
  const StampEcho probe{.sequence = static_cast<uint32_t>(first_sequence_ + flights_.size()),
                        .timestamp = ToNtp(clocks.wall)};
  // RFC 8972 section 3: the SSID is not 0. All lists have the same, as they share the sequence.
  constexpr uint16_t kSession = 1;
  Wire::Sent sent = wire_.Send(list.course, origin.exit, WriteStampProbe(probe, kSession));
  if (!sent.failure.empty()) return sent;
  // OnDeparture() replaces `left_at` with the kernel's time.
  flights_.push_back({.origin = origin,
                      .number = list.exits[origin.exit].losses.OnSent(),
                      .timestamp = probe.timestamp,
                      .left_at = clocks.wall,
                      .clocks = clocks});
  return sent;
}

// RFC 7880 section 7.3.2.
Wire::Sent Monitor::SendSbfd(List& list, const Origin& origin, pcep::Duration interval) {
  const bool answers = list.state() == v1::LIVENESS_UP || list.state() == v1::LIVENESS_HELD_DOWN;
  const SbfdPacket probe{
      .state = answers ? SbfdPacket::kUp : SbfdPacket::kDown,
      .final = std::exchange(list.polled, false),
      .demand = true,
      .multiplier = static_cast<uint8_t>(list.settings->multiplier),
      .my_discriminator = origin.Discriminator(),
      .your_discriminator = list.course.discriminator,
      .desired_tx_us = static_cast<uint32_t>(interval / std::chrono::microseconds(1))};
  Wire::Sent sent = wire_.Send(list.course, origin.exit, probe.Write());
  if (!sent.failure.empty()) return sent;
  Exit& exit = list.exits[origin.exit];
  exit.losses.OnSent();
  if (exit.owed < UINT8_MAX) ++exit.owed;
  return sent;
}

}  // namespace pcc::rib::probe
