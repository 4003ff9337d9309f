// What we advertise, and what a session can then use. These are pure functions of the two sides'
// TLVs, which is why a refreshed session ends up equal to a fresh one.
#pragma once

#include <cstdint>
#include <expected>
#include <optional>
#include <string>
#include <vector>

#include "agent/core/settings.h"
#include "pcc/v1/admin.pb.h"
#include "pcep/wire/errors.h"
#include "pcep/wire/tlvs.h"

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

// The TLVs of both an Open and an Open Refresh, apart from the database version.
pcep::OpenTlvs DeriveOpenTlvs(const v1::Capabilities& router, const PeerSettings& peer);
Negotiated Negotiate(const pcep::OpenTlvs& ours, const pcep::OpenTlvs& theirs,
                     const Switches& switches);
// What the router can do, whatever any PCE supports.
Negotiated OwnCapabilities(const v1::Capabilities& router);
// Why a PCE's TLVs cannot be accepted, if so.
std::optional<pcep::Error> VetOpenTlvs(const pcep::OpenTlvs& ours, const pcep::OpenTlvs& theirs,
                                       const Switches& switches);
bool ListsAssociation(const pcep::OpenTlvs& tlvs, uint16_t type);

}  // namespace pcc
