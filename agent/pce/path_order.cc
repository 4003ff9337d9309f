#include "agent/pce/path_order.h"

namespace pcc {

const PathOrder::Entry* PathOrder::Chosen(const Policy& policy) const {
  const Entry* chosen = nullptr;
  for (const PlspId id : members_.at(policy)) {
    const Entry& entry = entries_.at(id);
    if (entry.claim > (chosen != nullptr ? chosen->claim : 0)) chosen = &entry;
  }
  return chosen;
}

bool PathOrder::IsAhead(const Entry& entry) const {
  const Entry* chosen = entry.policy ? Chosen(*entry.policy) : nullptr;
  return chosen != nullptr && entry.position < chosen->position;
}

void PathOrder::Review(const std::optional<Policy>& policy) {
  if (!policy || !members_.contains(*policy)) return;
  const Entry* chosen = Chosen(*policy);
  for (const PlspId id : members_.at(*policy)) {
    const Entry& entry = entries_.at(id);
    const bool ahead = chosen != nullptr && entry.position < chosen->position;
    if (ahead != entry.without_policy) misreported_.push_back(id);
  }
}

bool PathOrder::OnReport(const Lsp& lsp, bool delegated) {
  const auto [found, is_new] = entries_.try_emplace(lsp.id, Entry{.position = list_.size()});
  Entry& entry = found->second;
  if (is_new) {
    list_.push_back(lsp.id);
    if (lsp.identity.candidate) entry.policy = {*lsp.identity.color, lsp.identity.endpoint};
    if (entry.policy) members_[*entry.policy].push_back(lsp.id);
  }
  // What the PCE created itself comes before any preference.
  const uint64_t origin = lsp.initiated() ? 2 : 1;
  entry.claim = delegated ? origin << 32 | CandidateAttributesOf(lsp).preference : 0;
  entry.without_policy = IsAhead(entry);
  Review(entry.policy);
  return entry.without_policy;
}

void PathOrder::OnRemoval(PlspId id) {
  const auto gone = entries_.extract(id);
  if (!gone) return;
  const Entry& entry = gone.mapped();
  if (entry.policy) {
    std::vector<PlspId>& members = members_.at(*entry.policy);
    std::erase(members, id);
    if (members.empty()) members_.erase(*entry.policy);
  }
  // Pola fills the gap with its last entry.
  const PlspId last = list_.back();
  list_[entry.position] = last;
  list_.pop_back();
  if (last != id) {
    entries_.at(last).position = entry.position;
    Review(entries_.at(last).policy);
  }
  Review(entry.policy);
}

std::vector<PlspId> PathOrder::AheadOf(PlspId id) const {
  std::vector<PlspId> ahead;
  const Entry& entry = entries_.at(id);
  if (!entry.policy || Chosen(*entry.policy) != &entry) return ahead;
  for (const PlspId other : members_.at(*entry.policy)) {
    const Entry& sibling = entries_.at(other);
    if (sibling.position < entry.position && !sibling.without_policy) ahead.push_back(other);
  }
  return ahead;
}

}  // namespace pcc
