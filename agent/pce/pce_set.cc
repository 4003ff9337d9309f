#include "agent/pce/pce_set.h"

#include <algorithm>

namespace pcc {

PceSet::PceSet(LinkHost& host, Env& env, const LspTable& table, const Router& router)
    : commons_{host, env, table, router} {
  commons_.holder_of_identity = [this](PeerSlot asking, const std::string& identity) {
    const auto holder = std::ranges::find_if(ranked_, [&](const Pce* pce) {
      return pce->slot() != asking && pce->up() &&
             pce->negotiation().received().speaker_entity_id == identity;
    });
    return holder != ranked_.end() ? (*holder)->name() : "";
  };
}

Pce* PceSet::Find(std::string_view name) const {
  const auto found = std::ranges::find(ranked_, name, &Pce::name);
  return found == ranked_.end() ? nullptr : *found;
}

Pce* PceSet::FindLink(LinkId link) const {
  const auto found = std::ranges::find(ranked_, link, [](Pce* pce) { return pce->link().id(); });
  return found == ranked_.end() || link == 0 ? nullptr : *found;
}

Pce* PceSet::Live(const Requester& requester) const {
  Pce* pce = At(requester.peer);
  return pce != nullptr && pce->up() && pce->link().id() == requester.link ? pce : nullptr;
}

const std::string& PceSet::NameOf(PeerSlot slot) const {
  static const std::string kNobody;
  const Pce* pce = At(slot);
  return pce != nullptr ? pce->name() : kNobody;
}

bool PceSet::HasFreeSlot() const {
  return slots_.size() < kMaxPeers || std::count(slots_.begin(), slots_.end(), nullptr) != 0;
}

Pce& PceSet::Add(const PeerSettings& settings) {
  const auto slot =
      static_cast<PeerSlot>(std::find(slots_.begin(), slots_.end(), nullptr) - slots_.begin());
  if (slot == slots_.size()) slots_.emplace_back();
  slots_[slot] = std::make_unique<Pce>(commons_, slot, settings);
  return *ranked_.emplace_back(slots_[slot].get());
}

void PceSet::Retire(Pce& pce) {
  pce.Retire();
  std::erase(ranked_, &pce);
}

void PceSet::DropRetired() {
  for (std::unique_ptr<Pce>& pce : slots_) {
    if (pce && pce->retired() && !pce->blocked()) pce.reset();
  }
}

void PceSet::Rank() {
  const std::vector<PeerSettings>& listed = commons_.env.settings().peers;
  std::ranges::sort(ranked_, {}, [&](const Pce* pce) {
    return std::pair(pce->settings().precedence,
                     std::ranges::find(listed, pce->name(), &PeerSettings::name) - listed.begin());
  });
}

void PceSet::MarkChanged(const Lsp& lsp) {
  for (Pce* pce : ranked_) pce->reports().MarkChanged(lsp);
}

void PceSet::RememberEarlier(const Lsp& lsp) {
  LspSnapshot snapshot;
  for (Pce* pce : ranked_) pce->reports().RememberEarlier(lsp, snapshot);
}

}  // namespace pcc
