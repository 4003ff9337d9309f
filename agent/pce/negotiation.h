// What a PCE and the agent have told each other that they can do, by Open and by Open Refresh
// (draft-stone-pce-update-open), and what is in force as a result.
//
// A PCE must never get a message that uses what it has not been told of, or has been told is gone.
// So an addition comes into force after the refresh is sent, and a withdrawal before: the LSPs
// that go with it are reported removed first.
#pragma once

#include <optional>

#include "agent/translate/capabilities.h"
#include "pcep/wire/objects.h"

namespace pcc {

// A change in what is in force.
struct Renegotiation {
  Negotiated before;
  // `before`, less what one side withdrew on purpose. Whatever else `after` lacks, the PCE had lost
  // when it came back from an outage.
  Negotiated kept;
  Negotiated after;
  bool offered_policy_association = false;
};

class Negotiation {
 public:
  explicit Negotiation(const PeerSettings& peer) : peer_(peer) {}

  // The capabilities in force, which last through a loss of the session. While a withdrawal is
  // under way they are less than told().
  const Negotiated& in_force() const { return in_force_; }
  // What the two sides' last messages allow.
  const Negotiated& told() const { return told_; }
  // in_force() plus all that we have withdrawn in this session, which messages in flight from the
  // PCE may still use.
  const Negotiated& ever() const { return ever_; }
  // The TLVs that we last sent, that the PCE last sent, and that we would send now. None has a
  // database version.
  const pcep::OpenTlvs& advertised() const { return advertised_; }
  const pcep::OpenTlvs& received() const { return received_; }
  const pcep::OpenTlvs& wanted() const { return wanted_; }
  // Whether the PCE has yet to be told of wanted().
  bool differs() const { return differs_; }
  bool can_refresh() const { return agreed_ && !refused_; }
  bool offers_policy_association() const { return offers_policy_association_; }
  bool offers_policies() const { return offers_policies_; }
  // The Open Refresh to send once the LSPs that lose a capability by it have been reported.
  const std::optional<pcep::OpenTlvs>& pending_refresh() const { return pending_refresh_; }

  void Want(pcep::OpenTlvs tlvs);
  // What it would take to advertise `wanted` to a PCE whose session is up.
  v1::CapabilityAction ActionFor(const pcep::OpenTlvs& wanted) const;

  // Each of the next four returns the change that it makes, if LSPs may be affected.
  std::optional<Renegotiation> AdoptOpens(pcep::OpenTlvs ours, pcep::OpenTlvs theirs, bool agreed);
  std::optional<Renegotiation> BeginRefresh();
  std::optional<Renegotiation> OnRefreshSent();
  std::optional<Renegotiation> OnRefreshReceived(pcep::OpenTlvs tlvs);
  // Why the PCE's refresh cannot be taken, if so.
  std::optional<std::string> VetRefresh(const pcep::OpenTlvs& tlvs) const;

  // The PCE offered Open Refresh and then refused one. Returns whether that is news.
  bool NoteRefusal() { return !std::exchange(refused_, true); }
  void ForgetRefusal() { refused_ = false; }
  // The PCE was recognised as another product, so what our next Open lacks was not withdrawn on
  // purpose.
  void NoteOtherProfile() { other_profile_ = true; }
  void OnSessionLost() { pending_refresh_.reset(); }

 private:
  void Compare();
  std::optional<Renegotiation> Renegotiate();

  const PeerSettings& peer_;
  pcep::OpenTlvs advertised_;
  pcep::OpenTlvs received_;
  pcep::OpenTlvs wanted_;
  std::optional<pcep::OpenTlvs> pending_refresh_;
  Negotiated in_force_;
  Negotiated told_;
  Negotiated ever_;
  bool differs_ = false;
  bool agreed_ = false;
  bool refused_ = false;
  bool other_profile_ = false;
  bool offers_policy_association_ = false;
  bool offers_policies_ = false;
};

// Whether the message, which may be too broken to decode, holds an Open Refresh.
bool HoldsRefresh(pcep::ByteView message, const CodePoints& points);

}  // namespace pcc
