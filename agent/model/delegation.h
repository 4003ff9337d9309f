// Who controls one LSP (RFC 8231 section 5.7, RFC 8281 section 6).
//
//   State       Ends when                                               Next
//   kLocal      a PCE can take the LSP                  Grant           kOffered
//   kOffered    the PCE sends an update                 Accept          kAccepted
//   kAccepted   the PCE resynchronises the LSP          OfferAgain      kOffered
//   either      the PCE returns it or is lost, or the   Release         kLocal
//               operator revokes it; with a PCE's paths Orphan          kOrphan
//   kOrphan     a PCE can take the LSP                  Grant           kOffered
//               the state timeout passes                Expire          kLocal or kKept
//   kKept       a PCE can take the LSP                  Grant           kOffered
#pragma once

#include <cstdint>

#include "agent/model/ids.h"
#include "pcep/session/time.h"

namespace pcc {

class Delegation {
 public:
  enum class State : uint8_t { kLocal, kOffered, kAccepted, kOrphan, kKept };

  State state() const { return state_; }
  PeerSlot owner() const { return owner_; }
  bool delegated() const { return owner_ != kNoPeer; }
  // The LSP has a PCE's paths, and no PCE holds its delegation.
  bool orphan() const { return state_ == State::kOrphan || state_ == State::kKept; }
  // When the state timeout began; kNever unless it is running.
  pcep::Time orphaned_at() const { return state_ == State::kOrphan ? orphaned_at_ : pcep::kNever; }
  // Whether the owner has sent an update in this Pce::epoch(). A new session or sync changes the
  // epoch, and so turns every delegation back into an offer without visiting each LSP.
  bool accepted_in(uint64_t epoch) const {
    return state_ == State::kAccepted && epoch_ == static_cast<uint16_t>(epoch);
  }
  // The owner was chosen by an operator, a control request or a checkpoint, not by precedence.
  bool pinned() const { return pinned_; }
  bool revoked() const { return revoked_; }
  // The peer gave the delegation back in its present session.
  bool returned_by(PeerSlot peer) const { return (returned_by_ & MaskOf(peer)) != 0; }

  void Grant(PeerSlot peer);
  void Accept(uint64_t epoch);
  void OfferAgain();
  void Release();
  // The next three do nothing while a PCE holds the LSP.
  void Orphan(pcep::Time since);
  void Expire(bool keep_paths);
  void OnPathsDropped();

  void Pin(bool pinned) { pinned_ = pinned && delegated(); }
  // Sets or lifts the operator's ban on delegating the LSP. Reconcile then takes it from its owner.
  void Revoke(bool revoked) { revoked_ = revoked; }
  void NoteReturn(PeerSlot peer) { returned_by_ |= MaskOf(peer); }
  void ForgetReturn(PeerSlot peer) { returned_by_ &= ~MaskOf(peer); }

 private:
  pcep::Time orphaned_at_;
  PeerMask returned_by_ = 0;
  uint16_t epoch_ = 0;
  PeerSlot owner_ = kNoPeer;
  State state_ : 3 = State::kLocal;
  bool pinned_ : 1 = false;
  bool revoked_ : 1 = false;
};

}  // namespace pcc
