#include "southbound/rib/policy/table.h"

#include <tuple>

#include "southbound/rib/policy/wire.h"

namespace pcc::rib {

void Entry::AppendState(std::string& out) const {
  static constexpr v1::OperState kOper[] = {v1::OPER_STATE_DOWN, v1::OPER_STATE_DOWN,
                                            v1::OPER_STATE_GOING_UP, v1::OPER_STATE_UP,
                                            v1::OPER_STATE_ACTIVE};
  AppendNumber(out, v1::LspState::kOperFieldNumber, kOper[static_cast<int>(role)]);
  out += state;
  if (forwards() || (policy->only_cause && policy->leader == this)) out += policy->forwarding;
  if (role == Role::kDropping) AppendNumber(out, v1::LspState::kDroppingFieldNumber, 1);
}

bool Precedence::operator()(const Entry* a, const Entry* b) const {
  // The higher wins where a field is `own`'s, and the lower where it is `other`'s.
  const auto merit = [](const Entry& own, const Entry& other) {
    const Candidacy& high = own.candidacy;
    const Candidacy& low = other.candidacy;
    return std::tuple(own.valid, !own.valid && high.drop_upon_invalid, high.preference, high.origin,
                      low.originator_asn, low.originator, high.discriminator,
                      std::string_view(other.name));
  };
  return merit(*a, *b) > merit(*b, *a);
}

Entry* Table::Find(std::string_view name) const {
  Entry* const* found = by_name_.Find(name);
  return found == nullptr ? nullptr : *found;
}

Policy* Table::FindPolicy(const PolicyKey& key) {
  auto* const found = policies_.Find(key);
  return found == nullptr ? nullptr : &found->second;
}

const Entry* Table::FindTwin(const Entry& entry, const Candidacy& candidacy) const {
  if (!candidacy.identified) return nullptr;
  Entry* const* found = by_identity_.Find(Identity{entry.policy, candidacy});
  return found == nullptr || *found == &entry ? nullptr : *found;
}

Entry& Table::Insert(std::string name) {
  if (free_slots_.empty()) {
    free_slots_.push_back(slots_.size());
    slots_.emplace_back();
  }
  const uint32_t slot = free_slots_.back();
  free_slots_.pop_back();
  Entry& entry = *(slots_[slot] = std::make_unique<Entry>());
  entry.name = std::move(name);
  entry.slot = slot;
  by_name_.For(&entry).insert(&entry);
  return entry;
}

void Table::Erase(Entry& entry) {
  by_name_.For(&entry).erase(&entry);
  free_slots_.push_back(entry.slot);
  slots_[entry.slot].reset();
}

void Table::Join(Entry& entry, const PolicyKey& key) {
  auto& [stored_key, policy] = *policies_.For(key).try_emplace(key).first;
  if (policy.key == nullptr) {
    if (free_ids_.empty()) {
      free_ids_.push_back(by_id_.size());
      by_id_.emplace_back();
    }
    policy.key = &stored_key;
    policy.id = free_ids_.back();
    free_ids_.pop_back();
    by_id_[policy.id] = &policy;
  }
  entry.policy = &policy;
  Index(entry);
}

void Table::Leave(Entry& entry) {
  Unindex(entry);
  if (entry.policy->leader == &entry) entry.policy->leader = nullptr;
  entry.policy = nullptr;
}

void Table::ErasePolicy(const Policy& policy) {
  by_id_[policy.id] = nullptr;
  free_ids_.push_back(policy.id);
  auto& part = policies_.For(*policy.key);
  part.erase(part.find(*policy.key));
}

void Table::Rank(Entry& entry, const Candidacy& candidacy, bool valid) {
  if (entry.valid == valid && entry.candidacy == candidacy) return;
  Unindex(entry);
  entry.candidacy = candidacy;
  entry.valid = valid;
  Index(entry);
}

void Table::Index(Entry& entry) {
  entry.policy->members.insert(&entry);
  if (entry.candidacy.identified) by_identity_.For(&entry).insert(&entry);
}

void Table::Unindex(Entry& entry) {
  entry.policy->members.erase(&entry);
  auto& part = by_identity_.For(&entry);
  const auto found = part.find(&entry);
  if (found != part.end() && *found == &entry) part.erase(found);
}

void Table::QueuePut(Entry& entry) {
  if (!std::exchange(entry.queued, true)) puts_.push_back(entry.slot);
}

void Table::QueueSnapshot() {
  deletes_.clear();
  puts_.clear();
  for (const auto& entry : slots_) {
    if (!entry) continue;
    entry->queued = true;
    puts_.push_back(entry->slot);
  }
}

std::optional<std::string> Table::TakeDelete() {
  if (deletes_.empty()) return std::nullopt;
  return std::move(deletes_.extract(deletes_.begin()).value());
}

const Entry* Table::TakePut() {
  while (!puts_.empty()) {
    // The slot may have been emptied or reused since it was queued.
    Entry* entry = slots_[puts_.front()].get();
    puts_.pop_front();
    if (entry != nullptr && std::exchange(entry->queued, false)) return entry;
  }
  return nullptr;
}

}  // namespace pcc::rib
