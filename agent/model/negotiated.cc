#include "agent/model/negotiated.h"

namespace pcc {

bool Negotiated::Supports(v1::SetupType type) const {
  if (type == v1::SETUP_TYPE_SR_MPLS) return has(kSrMpls);
  return type == v1::SETUP_TYPE_SRV6 ? has(kSrv6) : type == v1::SETUP_TYPE_RSVP_TE && has(kRsvpTe);
}

bool Negotiated::SupportsAlgorithm(v1::SetupType type) const {
  if (type == v1::SETUP_TYPE_SR_MPLS) return has(kSrMplsAlgorithm);
  return type == v1::SETUP_TYPE_SRV6 && has(kSrv6Algorithm);
}

bool Negotiated::SupportsAssociation(const v1::Association& association) const {
  if (association.has_policy()) return has(kPolicyGroups);
  return has(association.has_disjoint() ? kDisjointAssociation : kProtectionAssociation);
}

uint32_t Negotiated::MaxSids(v1::SetupType type) const {
  if (type == v1::SETUP_TYPE_SR_MPLS) return sr_mpls_msd;
  return type == v1::SETUP_TYPE_SRV6 ? srv6_msd : 0;
}

}  // namespace pcc
