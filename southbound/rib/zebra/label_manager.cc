#include "southbound/rib/zebra/label_manager.h"

#include <algorithm>
#include <bit>

#include "southbound/runtime/log.h"

namespace pcc::rib::zebra {
namespace {

constexpr uint8_t kReviewsOfARefusal = 64;

}  // namespace

void LabelManager::Use(Label label, const Key& user) { entries_[label].users.push_back(user); }

void LabelManager::Leave(Label label, const Key& user) {
  const auto entry = entries_.find(label);
  Users& users = entry->second.users;
  users.erase(std::ranges::find(users, user));
  DropIfUnused(entry);
}

LabelManager::Users LabelManager::UsersOf(Label label) const {
  const auto entry = entries_.find(label);
  return entry == entries_.end() ? Users() : entry->second.users;
}

LabelManager::State LabelManager::Reserve(Label label) {
  Entry& entry = entries_[label];
  if (entry.state == State::kUnreserved) Ask(label, entry);
  return entry.state;
}

bool LabelManager::reserved(Label label) const {
  const auto entry = entries_.find(label);
  return entry != entries_.end() && entry->second.state == State::kReserved;
}

bool LabelManager::Available(Label label) const {
  const auto entry = entries_.find(label);
  return entry == entries_.end() || entry->second.state != State::kRefused;
}

void LabelManager::Ask(Label label, Entry& entry) {
  if (std::exchange(entry.asking, true)) return;
  out_.GetLabel(label);
  asked_.push_back(label);
}

std::optional<Label> LabelManager::OnAnswer(const LabelAnswer& answer) {
  if (asked_.empty()) return std::nullopt;
  const Label label = asked_.front();
  asked_.pop_front();
  const auto found = entries_.find(label);
  Entry& entry = found->second;
  entry.asking = false;
  const bool refused = answer.granted != label;
  // A label manager of a vendor's may give another label than was asked for.
  if (refused && answer.granted) out_.ReleaseLabel(*answer.granted);
  const bool was_refused = entry.state == State::kRefused;
  entry.state = refused ? State::kRefused : State::kReserved;
  if (refused == was_refused) {
    DropIfUnused(found);
    return label;
  }
  // A label that has come free is kept until the next review, for the policy that wants it.
  news_.emplace_back(label);
  if (refused) {
    Log(Level::kWarning,
        "zebra's label manager refuses binding label {}: another daemon has it, as the IGP has its "
        "SRGB and SRLB",
        label);
  }
  return label;
}

void LabelManager::DropIfUnused(Entries::iterator entry) {
  const auto& [label, state] = *entry;
  if (!state.users.empty() || state.asking || state.state == State::kRefused) return;
  if (state.state == State::kReserved) out_.ReleaseLabel(label);
  entries_.erase(entry);
}

void LabelManager::Review(bool may_ask) {
  for (auto next = entries_.begin(); next != entries_.end();) {
    const auto found = next++;
    auto& [label, entry] = *found;
    if (entry.state != State::kRefused) {
      entry.reviews = 0;
    } else if (may_ask && !entry.asking) {
      if (++entry.reviews == kReviewsOfARefusal) {
        entry = {.users = std::move(entry.users)};
        news_.emplace_back(label);
      } else if (std::has_single_bit(entry.reviews)) {
        Ask(label, entry);
      }
    }
    DropIfUnused(found);
  }
}

void LabelManager::Reset() {
  asked_.clear();
  for (auto next = entries_.begin(); next != entries_.end();) {
    const auto found = next++;
    if (found->second.state == State::kRefused) news_.emplace_back(found->first);
    found->second = {.users = std::move(found->second.users)};
    DropIfUnused(found);
  }
}

}  // namespace pcc::rib::zebra
