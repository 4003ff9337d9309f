#include "agent/core/core.h"

#include <algorithm>

namespace pcc {

Peer* Core::FindPeer(std::string_view name) const {
  const auto found = std::ranges::find(ranked, name, &Peer::name);
  return found == ranked.end() ? nullptr : *found;
}

Peer* Core::FindLink(LinkId link) const {
  const auto found = std::ranges::find(ranked, link, &Peer::link);
  return found == ranked.end() || link == 0 ? nullptr : *found;
}

const std::string& Core::NameOf(PeerSlot slot) const {
  static const std::string kNobody;
  const Peer* peer = PeerAt(slot);
  return peer != nullptr ? peer->name() : kNobody;
}

bool Core::RefusesDelayDifference(v1::SetupType type) const {
  return std::ranges::count(settings.refuse_delay_difference, type) != 0;
}

void Core::StartBlockingSweep(Peer& peer, Sweep sweep) {
  ++peer.blocking_sweeps;
  sweep.done = [&peer, done = std::move(sweep.done)] {
    --peer.blocking_sweeps;
    if (done) done();
  };
  StartSweep(std::move(sweep));
}

void Core::RunSweeps(bool hurry) {
  // They share one budget, however many there are.
  const size_t share = std::max<size_t>(64, 2 * kSlice / std::max<size_t>(1, sweeps.size()));
  for (auto sweep = sweeps.begin(); sweep != sweeps.end();) {
    const Sweep::Gate gate = sweep->gate ? sweep->gate(sweep->cursor) : Sweep::Gate::kGo;
    if (gate == Sweep::Gate::kWait && !hurry) {
      ++sweep;
      continue;
    }
    WakeAt(now);
    if (gate == Sweep::Gate::kGo) {
      for (size_t left = share; left > 0 && sweep->cursor < table.end(); ++sweep->cursor) {
        Lsp* lsp = table.Find(sweep->cursor);
        if (lsp != nullptr) sweep->visit(*lsp);
        // Empty slots cost next to nothing.
        if (lsp != nullptr || sweep->cursor % 64 == 0) --left;
      }
      if (sweep->cursor < table.end()) {
        ++sweep;
        continue;
      }
    }
    const std::function<void()> done = std::move(sweep->done);
    sweep = sweeps.erase(sweep);
    if (done) done();
  }
}

void Core::Publish(v1::LogLevel level, v1::EventKind kind, const Peer* peer, const Lsp* lsp,
                   std::string text) {
  v1::Event event;
  event.set_level(level);
  event.set_kind(kind);
  if (peer != nullptr) event.set_pce(peer->name());
  if (lsp != nullptr) event.set_lsp(std::string(lsp->name()));
  event.set_text(std::move(text));
  host.Publish(std::move(event));
}

}  // namespace pcc
