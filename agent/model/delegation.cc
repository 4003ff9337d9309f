#include "agent/model/delegation.h"

namespace pcc {

void Delegation::Grant(PeerSlot peer) {
  state_ = State::kOffered;
  owner_ = peer;
  pinned_ = false;
}

void Delegation::Accept(uint64_t epoch) {
  if (!delegated()) return;
  state_ = State::kAccepted;
  epoch_ = static_cast<uint16_t>(epoch);
}

void Delegation::OfferAgain() {
  if (state_ == State::kAccepted) state_ = State::kOffered;
}

void Delegation::Release() {
  if (!delegated()) return;
  state_ = State::kLocal;
  owner_ = kNoPeer;
  pinned_ = false;
}

void Delegation::Orphan(pcep::Time since) {
  if (delegated()) return;
  state_ = State::kOrphan;
  orphaned_at_ = since;
}

void Delegation::Expire(bool keep_paths) {
  if (orphan()) state_ = keep_paths ? State::kKept : State::kLocal;
}

void Delegation::OnPathsDropped() { Expire(false); }

}  // namespace pcc
