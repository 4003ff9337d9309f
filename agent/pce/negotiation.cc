#include "agent/pce/negotiation.h"

#include <utility>

namespace pcc {
namespace {

bool ListsAnyPolicyType(const pcep::OpenTlvs& tlvs) {
  namespace types = pcep::association_types;
  return ListsAssociation(tlvs, types::kSrPolicy) || ListsAssociation(tlvs, types::kCiscoLegacy) ||
         ListsAssociation(tlvs, types::kJuniperSrPolicy);
}

}  // namespace

void Negotiation::Compare() {
  differs_ = wanted_ != advertised_;
  offers_policies_ = ListsAnyPolicyType(advertised_) && ListsAnyPolicyType(wanted_);
}

void Negotiation::Want(pcep::OpenTlvs tlvs) {
  wanted_ = std::move(tlvs);
  Compare();
}

v1::CapabilityAction Negotiation::ActionFor(const pcep::OpenTlvs& wanted) const {
  if (wanted == advertised_) return v1::CAPABILITY_ACTION_NONE;
  // A new session could not be opened with these capabilities, so the present one must end too.
  if (wanted.path_setup->types.empty() || VetOpenTlvs(wanted, received_, peer_.switches)) {
    return v1::CAPABILITY_ACTION_RECONNECT;
  }
  if (can_refresh()) return v1::CAPABILITY_ACTION_REFRESH;
  return peer_.switches.defer_capabilities ? v1::CAPABILITY_ACTION_NEXT_SESSION
                                           : v1::CAPABILITY_ACTION_RECONNECT;
}

std::optional<Renegotiation> Negotiation::Renegotiate() {
  Compare();
  told_ = Negotiate(advertised_, received_, peer_.switches);
  Negotiated after = told_;
  if (pending_refresh_) {
    after.features &= Negotiate(*pending_refresh_, received_, peer_.switches).features;
    if (!after.has(Negotiated::kMultipath)) after.max_paths = 1;
  }
  ever_.features |= after.features;
  const Renegotiation change{
      .before = std::exchange(in_force_, after),
      .kept = after,
      .after = after,
      .offered_policy_association =
          std::exchange(offers_policy_association_,
                        ListsAssociation(advertised_, pcep::association_types::kSrPolicy))};
  const bool same =
      change.before == after && change.offered_policy_association == offers_policy_association_;
  // A first session has nothing to compare with.
  if (same || change.before.features == 0) return std::nullopt;
  return change;
}

std::optional<Renegotiation> Negotiation::AdoptOpens(pcep::OpenTlvs ours, pcep::OpenTlvs theirs,
                                                     bool agreed) {
  ours.db_version.reset();
  theirs.db_version.reset();
  // What our new Open lacks counts as withdrawn, as by a refresh. What the PCE's new Open lacks
  // counts only as lost; see Renegotiation::kept.
  const Negotiated kept =
      std::exchange(other_profile_, false) ? in_force_ : Negotiate(ours, received_, peer_.switches);
  advertised_ = std::move(ours);
  received_ = std::move(theirs);
  agreed_ = agreed;
  ever_ = {};
  std::optional<Renegotiation> change = Renegotiate();
  if (change) change->kept = kept;
  return change;
}

std::optional<Renegotiation> Negotiation::BeginRefresh() {
  pending_refresh_ = wanted_;
  return Renegotiate();
}

std::optional<Renegotiation> Negotiation::OnRefreshSent() {
  advertised_ = *std::exchange(pending_refresh_, std::nullopt);
  return Renegotiate();
}

std::optional<std::string> Negotiation::VetRefresh(const pcep::OpenTlvs& tlvs) const {
  if (!agreed_) return "Open Refresh was not negotiated";
  if (tlvs.speaker_entity_id != received_.speaker_entity_id) {
    return "the Open Refresh changes the PCE's speaker identity";
  }
  const auto error = VetOpenTlvs(advertised_, tlvs, peer_.switches);
  return error ? std::optional("after the Open Refresh, " + error->reason) : std::nullopt;
}

std::optional<Renegotiation> Negotiation::OnRefreshReceived(pcep::OpenTlvs tlvs) {
  received_ = std::move(tlvs);
  // What the PCE itself withdraws is as if it had never been exchanged.
  ever_.features &= Negotiate(received_, received_, peer_.switches).features;
  return Renegotiate();
}

bool HoldsRefresh(pcep::ByteView message, const CodePoints& points) {
  if (message.size() < pcep::kHeaderSize ||
      pcep::MessageType{message[1]} != pcep::MessageType::kPcNtf) {
    return false;
  }
  // RFC 5440 sections 7.2 and 7.14: an object header, then two bytes before the type and value.
  for (pcep::ByteView rest = message.subspan(pcep::kHeaderSize); rest.size() >= 8;) {
    if (pcep::ObjectClass{rest[0]} == pcep::ObjectClass::kNotification &&
        rest[6] == points.open_refresh_notification &&
        rest[7] == pcep::notifications::kOpenRefresh.value) {
      return true;
    }
    const size_t length = rest[2] << 8 | rest[3];
    if (length < pcep::kHeaderSize || length > rest.size()) break;
    rest = rest.subspan(length);
  }
  return false;
}

}  // namespace pcc
