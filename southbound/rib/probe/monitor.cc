#include "southbound/rib/probe/monitor.h"

#include <algorithm>

namespace pcc::rib::probe {
namespace {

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

bool ReturnTheSameWay(const Course& one, const Course& other) {
  return one.mode == other.mode && one.source == other.source && one.endpoint == other.endpoint;
}

}  // namespace

std::span<List* const> Monitor::ListsOf(std::string_view name) const {
  const auto* const lsp = lsps_.Find(absl::string_view(name.data(), name.size()));
  if (lsp == nullptr) return {};
  return lsp->second.lists;
}

List* Monitor::FindList(uint32_t id) const {
  const auto* const found = lists_.Find(id);
  return found == nullptr ? nullptr : found->second.get();
}

Monitor::Lists Monitor::Gather(const ProbedLsp& given) {
  const absl::string_view key(given.name.data(), given.name.size());
  auto& [name, lsp] = *lsps_.For(key).try_emplace(key).first;
  lsp.name = name;
  // The factor spreads names that differ only in their last letter.
  lsp.phase = uint64_t{StableHash(name)} * 1'000'003;
  const pcep::Time now = wire_.Now().steady;
  const size_t earlier = lsp.lists.size();
  Lists gathered;
  for (const std::vector<Sid>& sids : given.lists) {
    Course course = CourseOf(given, sids);
    const auto found = std::ranges::find(lsp.lists, course, &List::course);
    List& list = found != lsp.lists.end() ? **found : Add(lsp, std::move(course), now);
    gathered.push_back(&list);
    if (!list.in_use()) list.expires = now + kMemory;
    const SharedProbe former = std::exchange(list.settings, given.settings);
    if (former && former->interval == list.settings->interval) continue;
    list.next_round = now;
    Schedule(list);
    wire_.Wake();
  }
  if (lsp.lists.size() == earlier) return gathered;
  // However fast a PCE sends paths, an LSP keeps only its own lists and one other set.
  for (List* list : Lists(lsp.lists.begin(), lsp.lists.end())) {
    if (!list->in_use() && std::ranges::count(gathered, list) == 0) Erase(*list);
  }
  return gathered;
}

List& Monitor::Add(Lsp& lsp, Course course, pcep::Time now) {
  while (next_id_ == 0 || FindList(next_id_) != nullptr) {
    next_id_ = (next_id_ + 1) % Origin::kListIds;
  }
  List& list = *(lists_.For(next_id_)[next_id_] = std::make_unique<List>());
  list.id = std::exchange(next_id_, (next_id_ + 1) % Origin::kListIds);
  list.lsp = &lsp;
  list.course = std::move(course);
  list.expires = now + kMemory;
  lsp.lists.push_back(&list);
  BeginProof(list);
  return list;
}

void Monitor::Watch(const ProbedLsp& given) {
  if (given.lists.empty()) return Unwatch(given.name);
  const Lists lists = Gather(given);
  Lsp& lsp = *lists.front()->lsp;
  for (List* list : lsp.lists) {
    if (std::ranges::count(lists, list) != 0) {
      if (!list->in_use() && list->trusted_in_step != step_) Distrust(*list);
      list->expires = pcep::kNever;
    } else if (list->in_use()) {
      if (!ReturnTheSameWay(list->course, lists.front()->course)) lsp.estimator = {};
      Retire(*list);
    }
  }
}

void Monitor::Unwatch(std::string_view name) {
  for (List* list : ListsOf(name)) {
    if (list->in_use()) Retire(*list);
  }
}

Prober::Reading Monitor::Read(std::string_view name, std::span<const Sid> sids) const {
  for (const List* list : ListsOf(name)) {
    if (list->in_use() && std::ranges::equal(list->course.sids, sids)) return list->reading;
  }
  return {};
}

Prober::Reading Monitor::Try(const ProbedLsp& given, bool anew) {
  const Lists lists = Gather(given);
  if (anew) {
    for (List* list : lists) Distrust(*list);
  }
  if (std::ranges::any_of(lists, [](const List* list) { return list->proof.has_value(); })) {
    return {};
  }
  const bool proven = std::ranges::any_of(
      lists, [](const List* list) { return list->proven && list->state() == v1::LIVENESS_UP; });
  // An update that only repeats the paths of an LSP that is down takes nothing from it.
  const bool harmless = std::ranges::all_of(lists, &List::in_use) &&
                        std::ranges::none_of(lists.front()->lsp->lists, [](const List* list) {
                          return list->in_use() && list->state() == v1::LIVENESS_UP;
                        });
  if (proven || harmless) {
    for (List* list : lists) list->trusted_in_step = step_;
    return {.liveness = v1::LIVENESS_UP};
  }
  const std::string& reason = lists.front()->reading.reason;
  return {
      .liveness = v1::LIVENESS_DOWN,
      .reason = ListText(lists.front()->course.sids) + ": " +
                (reason.empty() ? "no reply was read, as this host is dropping packets" : reason)};
}

void Monitor::Reinstate(std::string_view name) {
  for (List* list : ListsOf(name)) list->trusted_in_step = step_;
}

std::vector<std::string> Monitor::TakeChanged() {
  ++step_;
  return std::exchange(changed_, {});
}

void Monitor::Retire(List& list) {
  list.expires = wire_.Now().steady + kMemory;
  // An LSP that moves to another policy gives its lists up and takes them back in one step.
  list.trusted_in_step = step_;
  if (list.due <= list.expires) return;
  Schedule(list);
  wire_.Wake();
}

void Monitor::Erase(List& list) {
  if (list.proof) EndProof(list, wire_.Now().steady);
  Lsp& lsp = *list.lsp;
  lsp.lists.erase(std::ranges::find(lsp.lists, &list));
  if (lsp.lists.empty()) {
    const std::string name(lsp.name);
    lsps_.For(name).erase(name);
  }
  agenda_.erase({list.due, &list});
  lists_.For(list.id).erase(uint32_t{list.id});
}

void Monitor::Distrust(List& list) {
  // A list that has failed must serve its hold-down, which no proof can shorten.
  const bool failed = list.state() == v1::LIVENESS_DOWN || list.state() == v1::LIVENESS_HELD_DOWN;
  if (failed && (list.in_use() || list.liveness.ever_up())) return;
  // No probe has been sent for this proof yet.
  if (list.proof && list.proof->rounds == 0 && !list.proof->repeated) return;
  // A list that is in use keeps its traffic meanwhile.
  if (!list.in_use()) {
    list.liveness.Suspend(wire_.Now().steady);
    list.reading = {};
    for (Exit& exit : list.exits) exit.samples.clear();
  }
  BeginProof(list);
  Schedule(list);
  wire_.Wake();
}

void Monitor::BeginProof(List& list) {
  if (!list.proof) ++proofs_;
  list.proof = Proof{.unheard = ExitSet(list.exits.size()), .next_round = wire_.Now().steady};
  list.proven = false;
  list.generation = (list.generation + 1) % Origin::kGenerations;
}

void Monitor::EndProof(List& list, pcep::Time now) {
  --proofs_;
  list.proof.reset();
  // An operation may be waiting for the list, and must still find it.
  list.expires = std::max(list.expires, now + kMemory);
  changed_.emplace_back(list.lsp->name);
}

}  // namespace pcc::rib::probe
