// The Monitor's agenda: verdicts, and the rounds of probes. The lists of one LSP are probed back to
// back, and LSPs are spread over the interval.
#include <fmt/format.h>

#include <algorithm>

#include "southbound/rib/probe/monitor.h"
#include "southbound/rib/probe/sbfd.h"

namespace pcc::rib::probe {
namespace {

constexpr size_t kProbesPerSlice = 96;
// Rounds fall on multiples of this time, so that many share one wake-up.
constexpr std::chrono::milliseconds kTick{5};
// RFC 8972 section 3: the SSID is not 0. All lists have the same, as they share the sequence.
constexpr uint16_t kStampSession = 1;

pcep::Duration IntervalOf(const List& list) {
  return std::max<pcep::Duration>(list.settings->interval, list.slowed_to);
}

// The LSP's first turn that is at least half an interval away.
pcep::Time NextRound(const Lsp& lsp, pcep::Time now, pcep::Duration interval) {
  const pcep::Time earliest = now + interval / 2;
  const pcep::Duration phase(lsp.phase % interval.count());
  return earliest + interval - (earliest.time_since_epoch() + phase / kTick * kTick) % interval;
}

pcep::Time DueAt(const List& list) {
  // A list does not expire while its proof lasts.
  const pcep::Time own =
      list.proof ? std::min(list.proof->next_round, list.proof->fails_at) : list.expires;
  return std::min({own, list.next_round, list.liveness.verdict_at()});
}

// RFC 7880 section 7.3.2.
SbfdPacket SbfdProbe(const List& list, const Origin& origin) {
  return {.state = list.liveness.answering() ? SbfdPacket::kUp : SbfdPacket::kDown,
          .final = list.polled,
          .demand = true,
          .multiplier = static_cast<uint8_t>(list.settings->multiplier),
          .my_discriminator = origin.Discriminator(),
          .your_discriminator = list.course.discriminator,
          .desired_tx_us = static_cast<uint32_t>(IntervalOf(list) / std::chrono::microseconds(1))};
}

}  // namespace

void Monitor::Schedule(List& list) {
  agenda_.erase({list.due, &list});
  list.due = DueAt(list);
  agenda_.emplace(list.due, &list);
}

pcep::Time Monitor::Run() {
  // The time is taken first: whatever had arrived by then is read before any list is judged by it.
  const pcep::Time now = wire_.Now().steady;
  if (!wire_.Receive(*this)) deaf_until_ = now;
  for (; !flights_.empty() && flights_.front().clocks.steady + kMemory < now; ++first_sequence_) {
    flights_.pop_front();
  }

  TakeSlice(now);
  const Wire::Clocks clocks = wire_.Now();
  for (uint32_t place = 0; place < slice_.size(); ++place) {
    List& list = *slice_[place].list;
    if (list.expires <= now && !list.proof) {
      Erase(*std::exchange(slice_[place].list, nullptr));
      continue;
    }
    Judge(list, now);
    slice_[place].regular = list.next_round <= now;
    if (slice_[place].regular || (list.proof && list.proof->next_round <= now)) {
      BeginRound(place, clocks);
    }
  }
  for (Wire::Unsent& unsent : wire_.Flush()) {
    counters_.set_sent(counters_.sent() - 1);
    slice_[unsent.tag].busy |= unsent.busy;
    slice_[unsent.tag].list->send_failure = std::move(unsent.reason);
  }

  // Replies are waited for from when the probes have really left.
  const pcep::Time after = wire_.Now().steady;
  for (const Visit& visit : slice_) {
    if (visit.list == nullptr) continue;
    if (visit.sent) EndRound(visit, after);
    visit.list->due = DueAt(*visit.list);
    agenda_.emplace(visit.list->due, visit.list);
  }
  return agenda_.empty() ? pcep::kNever : agenda_.begin()->first;
}

// Moves the lists that are due from the agenda to `slice_`. An interval has passed since they were
// last used, so they are out of the cache; fetching them all at once takes far less time.
void Monitor::TakeSlice(pcep::Time now) {
  slice_.clear();
  for (auto next = agenda_.begin(); next != agenda_.end() && next->first <= now; ++next) {
    Prefetch(*slice_.emplace_back(next->second).list);
    if (slice_.size() == kProbesPerSlice) break;
  }
  size_t taken = 0;
  for (size_t probes = 0; taken < slice_.size() && probes < kProbesPerSlice; ++taken) {
    const List& list = *slice_[taken].list;
    probes += list.exits.size();
    Prefetch(*list.lsp);
    Prefetch(list.course.sids.front());
  }
  slice_.resize(taken);
  agenda_.erase(agenda_.begin(), std::next(agenda_.begin(), taken));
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

void Monitor::BeginRound(uint32_t place, const Wire::Clocks& clocks) {
  Visit& visit = slice_[place];
  List& list = *visit.list;
  if (visit.regular && list.in_use()) Review(*list.lsp, clocks.steady, *list.settings);
  FindExits(list, clocks.steady);
  for (uint32_t i = 0; i < list.exits.size(); ++i) {
    const Origin origin{list.id, list.generation, static_cast<uint8_t>(i)};
    Exit& exit = list.exits[i];
    const uint32_t number = exit.losses.OnSent();
    if (list.course.mode == v1::PROBE_MODE_SBFD) {
      if (exit.owed < UINT8_MAX) ++exit.owed;
      wire_.Queue(list.course, i, SbfdProbe(list, origin).Write(), place);
      continue;
    }
    const StampEcho probe{.sequence = static_cast<uint32_t>(first_sequence_ + flights_.size()),
                          .timestamp = ToNtp(clocks.wall)};
    // OnDeparture() replaces `left_at` with the kernel's time.
    flights_.push_back({origin, number, probe.timestamp, /*left_at=*/clocks.wall, clocks});
    wire_.Queue(list.course, i, WriteStampProbe(probe, kStampSession), place);
  }
  counters_.set_sent(counters_.sent() + list.exits.size());
  list.polled = false;
  list.send_failure.clear();
  visit.sent = true;
}

void Monitor::FindExits(List& list, pcep::Time now) {
  const uint32_t unanswered = list.liveness.unanswered();
  const uint32_t exits = wire_.FindExits(list.course, list.proof || unanswered != 0);
  if (exits != list.exits.size()) {
    if (exits > list.exits.size() && list.liveness.answering()) list.settled_at = now + kProofTime;
    list.exits.resize(exits);
    for (Exit& exit : list.exits) exit.samples.clear();
    list.unheard = ExitSet(exits);
    if (list.proof) list.proof->unheard = list.unheard;
  } else if (list.state() == v1::LIVENESS_DOWN && unanswered % list.settings->multiplier == 0) {
    // Only exits that answer at about the same time bring a list back.
    list.unheard = ExitSet(exits);
  }
}

void Monitor::EndRound(const Visit& visit, pcep::Time now) {
  List& list = *visit.list;
  const pcep::Duration interval = IntervalOf(list);
  if (list.proof) {
    list.proof->hindered |= visit.busy;
    list.proof->OnRound(now, interval);
  }
  if (!visit.regular) return;
  list.next_round = std::max(NextRound(*list.lsp, now, interval), now + list.slowed_to);
  if (!visit.busy) list.liveness.OnRound(now, interval, *list.settings);
}

}  // namespace pcc::rib::probe
