// The capabilities of a session, and of the router.
#pragma once

#include <cstdint>

#include "pcc/v1/lsp.pb.h"
#include "pcep/wire/address.h"

namespace pcc {

// What both ends support. Where only the PCC's value counts, such as a depth, it is ours.
struct Negotiated {
  enum Feature : uint8_t {
    kStateful,
    kUpdate,
    kInstantiation,
    kDbVersion,
    kDeltaSync,
    kTriggeredResync,
    kTriggeredInitialSync,
    kColor,
    kRsvpTe,
    kSrMpls,
    kSrv6,
    kSrMplsAlgorithm,
    kSrv6Algorithm,
    kSrPolicyAssociation,
    kDisjointAssociation,
    kProtectionAssociation,
    // RFC 9005.
    kPolicyGroups,
    // The peer's configured encoding may be used, be it the association or a dialect.
    kPolicies,
    kSrPolicyCapability,
    kPriority,
    kExplicitNull,
    kInvalidation,
    kPolicyRequests,
    kMultipath,
    kWeights,
    kFeatureCount,
  };

  bool has(Feature feature) const { return (features >> feature & 1) != 0; }
  void set(Feature feature, bool on) {
    features = (features & ~(1U << feature)) | uint32_t{on} << feature;
  }
  bool Supports(v1::SetupType type) const;
  bool SupportsAlgorithm(v1::SetupType type) const;
  bool SupportsAssociation(const v1::Association& association) const;
  // 0 is no limit.
  uint32_t MaxSids(v1::SetupType type) const;
  // Whether `after` lacks a feature that this has.
  bool Loses(Feature feature, const Negotiated& after) const {
    return has(feature) && !after.has(feature);
  }
  bool operator==(const Negotiated&) const = default;

  uint32_t features = 0;
  uint16_t max_paths = 1;
  uint8_t sr_mpls_msd = 0;
  uint8_t srv6_msd = 0;
};

struct RouterAddresses {
  // The address in the endpoint's family, or else the other one.
  const pcep::Address& SourceFor(const pcep::Address& endpoint) const {
    return (endpoint.is_ipv6() && ipv6.is_set()) || !ipv4.is_set() ? ipv6 : ipv4;
  }

  pcep::Address ipv4;
  pcep::Address ipv6;
};

// What the RIB says of the router as a whole.
struct Router {
  RouterAddresses addresses;
  v1::Capabilities capabilities;
  // `capabilities` in the form of a session's, whatever any PCE supports.
  Negotiated own;
};

}  // namespace pcc
