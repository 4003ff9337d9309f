// How a dynamic LSP that no PCE controls gets a route (RFC 5440 section 4.2.3).
//
//   Step         Ends when                                   Event             Next
//   kIdle        a route is needed and a PCE can be asked    Queue             kQueued
//                ... and every PCE has had its turn          Rest              kResting
//   kQueued      the session has room                        Send              kAsked
//   kAsked       a route comes and passes the gate           Install           kInstalling
//                any other answer comes, or none in time     Fail              kIdle
//   kInstalling  the RIB answers, or does not in time        Installed, Fail   kIdle
//   kResting     its timer passes                            Wake              kIdle
//
// A PCE that was asked is not asked again until the LSP has an acceptable route (Settle) or has
// rested. So whatever goes wrong, the next step is another PCE or a timer.
#pragma once

#include <cstdint>

#include "agent/model/ids.h"
#include "pcep/session/time.h"

namespace pcc {

class RouteSearch {
 public:
  enum class Step : uint8_t { kIdle, kQueued, kAsked, kInstalling, kResting };
  // Why a new route is wanted although the present one works. A later value includes an earlier.
  enum class Motive : uint8_t {
    kNone,
    // There may be a better route.
    kImprove,
    // The route was computed for other constraints or limits, or by a PCE that is gone.
    kReplace,
  };
  // What became of the last request.
  enum class Setback : uint8_t {
    kNone,
    // There is no such path. Only a PCE that holds the delegation will notice when there is.
    kNoPath,
    // An error, a route that cannot be used, or silence.
    kFailed,
    // The PCE or the RIB cannot serve the request just now.
    kBusy,
  };

  Step step() const { return step_; }
  Motive motive() const { return motive_; }
  Setback setback() const { return setback_; }
  // A request is queued, sent or being installed.
  bool under_way() const { return step_ != Step::kIdle && step_ != Step::kResting; }
  // The route that is being installed was only meant to be better than one that works.
  bool improving() const { return step_ == Step::kInstalling && served_ == Motive::kImprove; }
  // The PCE that is being asked, or was last.
  PeerSlot peer() const { return peer_; }
  uint32_t request_id() const { return step_ == Step::kAsked ? request_id_ : 0; }
  pcep::Time rest_until() const { return step_ == Step::kResting ? rest_until_ : pcep::kNever; }
  // Rests since the LSP last had an acceptable route.
  int rests() const { return rests_; }
  bool tried(PeerSlot peer) const { return (tried_ & MaskOf(peer)) != 0; }
  bool tried_any() const { return tried_ != 0; }
  // The PCE objected to the LSP, so it is not given the delegation unless it computes a route.
  bool barred(PeerSlot peer) const { return (barred_ & MaskOf(peer)) != 0; }
  // The LSP has waited so long that even an overloaded PCE may be asked.
  bool insists() const { return insists_; }

  void Want(Motive motive);
  void Queue(PeerSlot peer);
  void Send(uint32_t request_id);
  void Install();
  void Installed();
  void Fail(Setback setback);
  void Rest(pcep::Time until);
  void Wake();
  // The request is called off through no fault of the PCE's, which may be asked again.
  void Cancel();
  // Ends the search, as no route is needed. If the present route is `proven` acceptable, earlier
  // failures no longer count.
  void Settle(bool proven);
  // The PCE that holds the delegation has given a route.
  void Supplied() { motive_ = Motive::kNone; }
  // Measured delays broke a bound, so the next route is not proven until it too has been measured.
  void Doubt() { doubted_ = true; }
  bool doubted() const { return doubted_; }

  void Bar(PeerSlot peer) { barred_ |= MaskOf(peer); }
  // The PCE has a new session or new capabilities, and may now do what it could not.
  void Forgive(PeerSlot peer);
  // What is asked for has changed, so no earlier answer counts.
  void Restart();
  // The PCE is no longer configured.
  void Forget(PeerSlot peer);

 private:
  pcep::Time rest_until_;
  uint32_t request_id_ = 0;
  PeerMask tried_ = 0;
  PeerMask barred_ = 0;
  PeerSlot peer_ = kNoPeer;
  uint8_t rests_ = 0;
  Step step_ : 3 = Step::kIdle;
  Setback setback_ : 2 = Setback::kNone;
  Motive motive_ : 2 = Motive::kNone;
  // What the route that is being installed was wanted for, in case the RIB refuses it.
  Motive served_ : 2 = Motive::kNone;
  bool insists_ : 1 = false;
  bool doubted_ : 1 = false;
};

}  // namespace pcc
