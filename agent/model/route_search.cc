#include "agent/model/route_search.h"

namespace pcc {

void RouteSearch::Want(Motive motive) {
  if (motive > motive_) motive_ = motive;
}

void RouteSearch::Queue(PeerSlot peer) {
  step_ = Step::kQueued;
  peer_ = peer;
}

void RouteSearch::Send(uint32_t request_id) {
  step_ = Step::kAsked;
  request_id_ = request_id;
  tried_ |= MaskOf(peer_);
}

void RouteSearch::Install() {
  step_ = Step::kInstalling;
  barred_ &= ~MaskOf(peer_);
  served_ = motive_;
  motive_ = Motive::kNone;
}

void RouteSearch::Installed() {
  if (step_ != Step::kInstalling) return;
  step_ = Step::kIdle;
  // This setback counts only if the new route turns out to be unacceptable too.
  setback_ = Setback::kFailed;
}

void RouteSearch::Fail(Setback setback) {
  if (step_ == Step::kInstalling) Want(served_);
  if (under_way()) step_ = Step::kIdle;
  setback_ = setback;
}

void RouteSearch::Rest(pcep::Time until) {
  step_ = Step::kResting;
  rest_until_ = until;
  if (rests_ < 32) ++rests_;
}

void RouteSearch::Wake() {
  step_ = Step::kIdle;
  insists_ = tried_ == 0;
  tried_ = 0;
  setback_ = Setback::kNone;
}

void RouteSearch::Cancel() {
  if (step_ == Step::kAsked) tried_ &= ~MaskOf(peer_);
  if (step_ != Step::kInstalling) step_ = Step::kIdle;
}

void RouteSearch::Settle(bool proven) {
  Cancel();
  motive_ = Motive::kNone;
  insists_ = false;
  if (!proven) return;
  doubted_ = false;
  tried_ = 0;
  rests_ = 0;
  setback_ = Setback::kNone;
}

void RouteSearch::Forgive(PeerSlot peer) {
  if (!tried(peer) && !barred(peer)) return;
  barred_ &= ~MaskOf(peer);
  if (under_way() && peer == peer_) return;
  tried_ &= ~MaskOf(peer);
  setback_ = Setback::kNone;
}

void RouteSearch::Restart() {
  Cancel();
  tried_ = 0;
  barred_ = 0;
  rests_ = 0;
  setback_ = Setback::kNone;
  doubted_ = false;
}

void RouteSearch::Forget(PeerSlot peer) {
  if (peer == peer_) {
    Cancel();
    peer_ = kNoPeer;
  }
  Forgive(peer);
}

}  // namespace pcc
