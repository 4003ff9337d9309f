#include "southbound/rib/probe/monitor.h"

#include <algorithm>

#include "southbound/rib/probe/sbfd.h"
#include "southbound/runtime/log.h"

namespace pcc::rib::probe {
namespace {

// A new list is probed at least this often, so that a long interval does not hold up a PCE.
constexpr std::chrono::milliseconds kProofInterval{100};
// How long an unused list, or an unanswered probe, is remembered.
constexpr auto kMemory = kProofTime + std::chrono::seconds(1);
constexpr int kListsPerSlice = 32;

Course CourseOf(const ProbedLsp& lsp, const std::vector<Sid>& sids) {
  const ProbeSettings& settings = *lsp.settings;
  const bool sbfd = settings.mode == v1::PROBE_MODE_SBFD;
  return {.sids = sids,
          .mode = settings.mode,
          .source = lsp.source,
          .ipv6_source = lsp.ipv6_source,
          .endpoint = lsp.endpoint,
          .port = settings.PortOf(lsp.endpoint),
          .discriminator = sbfd ? settings.DiscriminatorOf(lsp.endpoint) : 0,
          .address_endpoint = settings.address_endpoint,
          .append_destination = settings.append_destination};
}

// The LSP's first turn that is at least half an interval away.
pcep::Time NextRound(std::string_view lsp, pcep::Time now, pcep::Duration interval) {
  const pcep::Time earliest = now + interval / 2;
  // The factor spreads names that differ only in their last letter.
  const pcep::Duration phase(uint64_t{StableHash(lsp)} * 1'000'003 % interval.count());
  return earliest + interval - (earliest.time_since_epoch() + phase) % interval;
}

std::string ListText(std::span<const Sid> sids) {
  std::string text;
  for (const Sid& sid : sids) text += (text.empty() ? "[" : " ") + ToString(sid);
  return text + "]";
}

}  // namespace

std::vector<Monitor::List*> Monitor::Gather(const ProbedLsp& given) {
  auto& [name, lsp] = *lsps_.try_emplace(std::string(given.name)).first;
  lsp.name = name;
  const pcep::Time now = wire_.Now().steady;
  const size_t earlier = lsp.lists.size();
  std::vector<List*> gathered;
  for (const std::vector<Sid>& sids : given.lists) {
    Course course = CourseOf(given, sids);
    auto found = std::ranges::find(lsp.lists, course, &List::course);
    if (found == lsp.lists.end()) {
      while (next_id_ == 0 || lists_.contains(next_id_)) ++next_id_;
      List& added = lists_[next_id_] = {
          .id = next_id_, .lsp = &lsp, .course = std::move(course), .expires = now};
      ++next_id_;
      found = lsp.lists.insert(found, &added);
    }
    List& list = **found;
    gathered.push_back(&list);
    if (!list.in_use()) list.expires = now + kMemory;
    const SharedProbe former = std::exchange(list.settings, given.settings);
    if (former && former->interval == list.settings->interval) continue;
    list.next_probe = now;
    Schedule(list);
    wire_.Wake();
  }
  if (lsp.lists.size() == earlier) return gathered;
  // However fast a PCE sends paths, an LSP keeps only its own lists and one other set.
  for (List* list : std::vector(lsp.lists)) {
    if (!list->in_use() && std::ranges::count(gathered, list) == 0) Erase(*list);
  }
  return gathered;
}

void Monitor::Watch(const ProbedLsp& given) {
  const std::vector<List*> lists = given.lists.empty() ? std::vector<List*>() : Gather(given);
  Unwatch(given.name);
  for (List* list : lists) list->expires = pcep::kNever;
}

void Monitor::Unwatch(std::string_view name) {
  if (lsps_.empty()) return;
  const auto lsp = lsps_.find(absl::string_view(name.data(), name.size()));
  if (lsp == lsps_.end()) return;
  const pcep::Time expires = wire_.Now().steady + kMemory;
  for (List* list : lsp->second.lists) list->expires = std::min(list->expires, expires);
}

Prober::Reading Monitor::Read(std::string_view name, std::span<const Sid> sids) const {
  const auto lsp = lsps_.find(absl::string_view(name.data(), name.size()));
  if (lsp == lsps_.end()) return {};
  for (const List* list : lsp->second.lists) {
    if (list->in_use() && std::ranges::equal(list->course.sids, sids)) return list->reading;
  }
  return {};
}

Prober::Reading Monitor::Try(const ProbedLsp& given) {
  const std::vector<List*> lists = Gather(given);
  const auto is_pending = [](const List* list) {
    return list->reading.liveness == v1::LIVENESS_PENDING;
  };
  const auto is_up = [](const List* list) { return list->reading.liveness == v1::LIVENESS_UP; };
  if (std::ranges::any_of(lists, is_pending)) return {};
  // An update that only repeats the paths of an LSP that is down takes nothing from it.
  const bool harmless = std::ranges::all_of(lists, &List::in_use) &&
                        std::ranges::none_of(lists.front()->lsp->lists, [&](const List* list) {
                          return list->in_use() && is_up(list);
                        });
  if (harmless || std::ranges::any_of(lists, is_up)) return {.liveness = v1::LIVENESS_UP};
  return {.liveness = v1::LIVENESS_DOWN,
          .reason = ListText(lists.front()->course.sids) + ": " + lists.front()->reading.reason};
}

void Monitor::Erase(List& list) {
  Lsp& lsp = *list.lsp;
  // An operation may have been waiting for the list.
  const std::string& name = changed_.emplace_back(lsp.name);
  std::erase(lsp.lists, &list);
  if (lsp.lists.empty()) lsps_.erase(name);
  agenda_.erase({list.due, list.id});
  lists_.erase(uint32_t{list.id});
}

void Monitor::Schedule(List& list) {
  agenda_.erase({list.due, list.id});
  list.due = std::min(list.next_probe, list.liveness.verdict_at());
  agenda_.emplace(list.due, list.id);
}

pcep::Time Monitor::Run() {
  // The time is taken first: whatever had arrived by then is read before any list is judged by it.
  const pcep::Time now = wire_.Now().steady;
  if (!wire_.Receive([this](const Wire::Reply& reply) { OnReply(reply); })) deaf_until_ = now;
  for (; !flights_.empty() && flights_.front().clocks.steady + kMemory < now; ++first_sequence_) {
    flights_.pop_front();
  }
  for (int i = 0; i < kListsPerSlice && !agenda_.empty() && agenda_.begin()->first <= now; ++i) {
    List& list = lists_.at(agenda_.begin()->second);
    if (list.expires <= now) {
      Erase(list);
      continue;
    }
    if (list.liveness.verdict_at() <= now) {
      list.liveness.Judge(now, deaf_until_, *list.settings);
      Report(list);
    }
    if (list.next_probe <= now) Probe(list, now);
    Schedule(list);
  }
  return agenda_.empty() ? pcep::kNever : agenda_.begin()->first;
}

void Monitor::Probe(List& list, pcep::Time now) {
  const ProbeSettings& settings = *list.settings;
  if (list.in_use()) Review(*list.lsp, now, settings);
  const bool pending = list.liveness.state() == v1::LIVENESS_PENDING;
  const pcep::Duration interval = pending
                                      ? std::min<pcep::Duration>(settings.interval, kProofInterval)
                                      : std::max<pcep::Duration>(settings.interval, list.slowed_to);
  const Wire::Clocks clocks = wire_.Now();
  Wire::Sent sent =
      list.course.mode == v1::PROBE_MODE_SBFD ? SendSbfd(list, interval) : SendStamp(list, clocks);
  const pcep::Time after = wire_.Now().steady;
  list.next_probe = NextRound(list.lsp->name, after, interval);
  if (sent.busy && !pending) return;
  if (sent.failure.empty()) counters_.set_sent(counters_.sent() + 1);
  list.send_failure = std::move(sent.failure);
  list.liveness.OnSent(after, interval, settings);
}

Wire::Sent Monitor::SendStamp(List& list, const Wire::Clocks& clocks) {
  const StampEcho probe{.sequence = static_cast<uint32_t>(first_sequence_ + flights_.size()),
                        .timestamp = ToNtp(clocks.wall)};
  // RFC 8972 section 3: not 0. A stateful reflector takes all that share the numbers as one
  // session.
  constexpr uint16_t kSession = 1;
  Wire::Sent sent = wire_.Send(list.course, WriteStampProbe(probe, kSession), list.liveness.sent());
  if (sent.failure.empty()) {
    flights_.push_back({list.id, list.liveness.sent(), probe.timestamp, sent.at, clocks});
  }
  return sent;
}

// RFC 7880 section 7.3.2.
Wire::Sent Monitor::SendSbfd(List& list, pcep::Duration interval) {
  const bool answers =
      list.liveness.state() == v1::LIVENESS_UP || list.liveness.state() == v1::LIVENESS_HELD_DOWN;
  const SbfdPacket probe{
      .state = answers ? SbfdPacket::kUp : SbfdPacket::kDown,
      .final = std::exchange(list.polled, false),
      .demand = true,
      .multiplier = static_cast<uint8_t>(list.settings->multiplier),
      .my_discriminator = list.id,
      .your_discriminator = list.course.discriminator,
      .desired_tx_us = static_cast<uint32_t>(interval / std::chrono::microseconds(1))};
  Wire::Sent sent = wire_.Send(list.course, probe.Write(), list.liveness.sent());
  if (sent.failure.empty() && list.owed < UINT8_MAX) ++list.owed;
  return sent;
}

void Monitor::Report(List& list) {
  const v1::Liveness state = list.liveness.state();
  const v1::Liveness former = list.reading.liveness;
  if (state == former) return;
  list.reading = {.liveness = state, .loss_percent = list.liveness.LossPercent()};
  if (state == v1::LIVENESS_DOWN) {
    list.samples.clear();
    list.reading.reason = !list.send_failure.empty() ? "probes cannot be sent: " + list.send_failure
                          : list.liveness.ever_up()  ? fmt::format("{} probes in a row were lost",
                                                                   list.settings->multiplier)
                                                     : "no probe has come back";
  } else if (state == v1::LIVENESS_HELD_DOWN) {
    list.reading.reason =
        fmt::format("probes come back again; held down for {}s",
                    std::chrono::duration<double>(list.liveness.HoldDown(*list.settings)).count());
  }
  changed_.emplace_back(list.lsp->name);
  if (!list.in_use()) return;
  if (former == v1::LIVENESS_UP) counters_.set_failures(counters_.failures() + 1);
  const Level level = state == v1::LIVENESS_DOWN       ? Level::kWarning
                      : former == v1::LIVENESS_PENDING ? Level::kDebug
                                                       : Level::kInfo;
  Log(level, "{}: {}: {}", list.lsp->name, ListText(list.course.sids),
      state == v1::LIVENESS_UP ? "probes come back" : list.reading.reason);
}

}  // namespace pcc::rib::probe
