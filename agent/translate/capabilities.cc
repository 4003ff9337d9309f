#include "agent/translate/capabilities.h"

#include <algorithm>

namespace pcc {
namespace {

using pcep::PathSetupType;
namespace assoc = pcep::association_types;

// An optional capability that is there unless the RIB says not.
bool OnByDefault(bool is_set, bool value) { return !is_set || value; }

pcep::PathSetupCapability DerivePathSetup(const v1::Capabilities& router) {
  pcep::PathSetupCapability setup;
  if (router.rsvp_te()) setup.types.push_back(PathSetupType::kRsvpTe);
  if (router.has_sr_mpls()) {
    const v1::SrMplsCapability& sr = router.sr_mpls();
    setup.types.push_back(PathSetupType::kSrMpls);
    // RFC 8664 section 5.1: with X set, the MSD is zero.
    setup.sr = {.unlimited_msd = sr.unlimited_depth(),
                .resolves_nai = sr.resolves_nai(),
                .algorithm = OnByDefault(sr.has_algorithm(), sr.algorithm()),
                .msd = static_cast<uint8_t>(sr.unlimited_depth() ? 0 : sr.msd())};
  }
  if (router.has_srv6()) {
    const v1::Srv6Capability& srv6 = router.srv6();
    setup.types.push_back(PathSetupType::kSrv6);
    setup.srv6 = {.resolves_nai = srv6.resolves_nai(),
                  .algorithm = OnByDefault(srv6.has_algorithm(), srv6.algorithm())};
    const std::pair<uint8_t, uint32_t> depths[] = {
        {pcep::msd_types::kMaxSegmentsLeft, srv6.max_segments_left()},
        {pcep::msd_types::kMaxEndPop, srv6.max_end_pop()},
        {pcep::msd_types::kMaxHEncaps, srv6.max_h_encaps()},
        {pcep::msd_types::kMaxEndD, srv6.max_end_d()}};
    std::vector<pcep::Srv6Msd>& msds = setup.srv6->msds;
    uint8_t unset = 0;
    for (const auto& [type, depth] : depths) {
      if (depth != 0) msds.push_back({type, static_cast<uint8_t>(depth)});
      if (depth == 0 && (type != pcep::msd_types::kMaxHEncaps || unset == 0)) unset = type;
    }
    // Pola refuses a sub-TLV that needs padding. A depth of 0 says no more than its absence does.
    if (msds.size() % 2 != 0) msds.push_back({unset, 0});
  }
  return setup;
}

// The association type that announces an encoding of SR policies; 0 if there is none.
uint16_t PolicyAssociationType(v1::PolicyEncoding encoding) {
  switch (encoding) {
    case v1::POLICY_ENCODING_CISCO:
      return assoc::kCiscoLegacy;
    case v1::POLICY_ENCODING_JUNIPER:
      return assoc::kJuniperSrPolicy;
    case v1::POLICY_ENCODING_COLOR:
      return 0;
    default:
      return assoc::kSrPolicy;
  }
}

void DeriveAssociations(const v1::Capabilities& router, const Switches& switches,
                        pcep::OpenTlvs& tlvs) {
  std::vector<uint16_t> types;
  const bool groups = switches.quirks.groups;
  if (groups && OnByDefault(router.has_protection_association(), router.protection_association())) {
    types.push_back(assoc::kPathProtection);
  }
  if (groups && OnByDefault(router.has_disjoint_association(), router.disjoint_association())) {
    types.push_back(assoc::kDisjoint);
  }
  if (groups && !router.policy_groups().empty()) types.push_back(assoc::kPolicy);
  const uint16_t policy_type = PolicyAssociationType(switches.policy_encoding);
  if (policy_type != 0 && (router.has_sr_mpls() || router.has_srv6()) &&
      OnByDefault(router.has_sr_policy_association(), router.sr_policy_association())) {
    types.push_back(policy_type);
    // RFC 9862 section 5.1: the association and SRPOLICY-CAPABILITY go together.
    if (policy_type == assoc::kSrPolicy) {
      tlvs.sr_policy = {
          .computation_priority = true,
          .explicit_null = OnByDefault(router.has_explicit_null(), router.explicit_null()),
          .invalidation = OnByDefault(router.has_drop_upon_invalid(), router.drop_upon_invalid()),
          .stateless = switches.path_requests && switches.sr_path_requests};
    }
  }
  if (!types.empty()) tlvs.association_types = std::move(types);
}

// Fills in what the older forms leave unsaid (RFC 8408 section 5, RFC 8664 appendix A).
pcep::PathSetupCapability EffectivePathSetup(const pcep::OpenTlvs& tlvs) {
  if (!tlvs.path_setup) {
    if (!tlvs.legacy_sr) return {.types = {PathSetupType::kRsvpTe}};
    return {.types = {PathSetupType::kRsvpTe, PathSetupType::kSrMpls}, .sr = tlvs.legacy_sr};
  }
  pcep::PathSetupCapability setup = *tlvs.path_setup;
  if (!setup.sr) setup.sr = tlvs.legacy_sr;
  return setup;
}

bool ListsSetupType(const pcep::PathSetupCapability& setup, PathSetupType type) {
  return std::ranges::find(setup.types, type) != setup.types.end();
}

void NegotiateStateful(const pcep::StatefulCapability& ours, const pcep::StatefulCapability& theirs,
                       Negotiated& both) {
  using Flags = pcep::StatefulCapability;
  constexpr std::pair<Negotiated::Feature, bool Flags::*> kFlags[] = {
      {Negotiated::kUpdate, &Flags::update},
      {Negotiated::kInstantiation, &Flags::instantiation},
      {Negotiated::kDbVersion, &Flags::include_db_version},
      {Negotiated::kDeltaSync, &Flags::delta_sync},
      {Negotiated::kTriggeredResync, &Flags::triggered_resync},
      {Negotiated::kTriggeredInitialSync, &Flags::triggered_initial_sync},
      {Negotiated::kColor, &Flags::color},
  };
  both.set(Negotiated::kStateful, true);
  for (const auto& [feature, flag] : kFlags) both.set(feature, ours.*flag && theirs.*flag);
}

void NegotiateSetupTypes(const pcep::PathSetupCapability& ours,
                         const pcep::PathSetupCapability& theirs, Negotiated& both) {
  const auto common = [&](PathSetupType type) {
    return ListsSetupType(ours, type) && ListsSetupType(theirs, type);
  };
  both.set(Negotiated::kRsvpTe, common(PathSetupType::kRsvpTe));
  if (common(PathSetupType::kSrMpls) && ours.sr && theirs.sr) {
    both.set(Negotiated::kSrMpls, true);
    both.set(Negotiated::kSrMplsAlgorithm, ours.sr->algorithm && theirs.sr->algorithm);
    both.sr_mpls_msd = ours.sr->msd;
  }
  if (common(PathSetupType::kSrv6) && ours.srv6 && theirs.srv6) {
    both.set(Negotiated::kSrv6, true);
    both.set(Negotiated::kSrv6Algorithm, ours.srv6->algorithm && theirs.srv6->algorithm);
    for (const pcep::Srv6Msd& msd : ours.srv6->msds) {
      if (msd.type == pcep::msd_types::kMaxHEncaps) both.srv6_msd = msd.value;
    }
  }
}

void NegotiateAssociations(const pcep::OpenTlvs& ours, const pcep::OpenTlvs& theirs,
                           const Switches& switches, Negotiated& both) {
  const auto common = [&](uint16_t type) {
    return ListsAssociation(ours, type) && ListsAssociation(theirs, type);
  };
  // RFC 8697 section 4.1.1: a missing list of types rules none out, and RFC 8745 section 3.1 does
  // not require one.
  both.set(Negotiated::kProtectionAssociation,
           ListsAssociation(ours, assoc::kPathProtection) &&
               (!theirs.association_types || ListsAssociation(theirs, assoc::kPathProtection)));
  both.set(Negotiated::kDisjointAssociation, common(assoc::kDisjoint));
  both.set(Negotiated::kPolicyGroups, common(assoc::kPolicy));
  both.set(Negotiated::kSrPolicyAssociation, common(assoc::kSrPolicy));
  const uint16_t policy_type = PolicyAssociationType(switches.policy_encoding);
  both.set(Negotiated::kPolicies,
           switches.always_send_policy ? ListsAssociation(ours, policy_type) : common(policy_type));
  if (ours.sr_policy && theirs.sr_policy) {
    const pcep::SrPolicyCapability& a = *ours.sr_policy;
    const pcep::SrPolicyCapability& b = *theirs.sr_policy;
    both.set(Negotiated::kSrPolicyCapability, true);
    both.set(Negotiated::kPriority, a.computation_priority && b.computation_priority);
    both.set(Negotiated::kExplicitNull, a.explicit_null && b.explicit_null);
    both.set(Negotiated::kInvalidation, a.invalidation && b.invalidation);
  }
  // RFC 9862 section 5.3 wants the L flag. A PCE that shows no sign of that RFC follows RFC 8231,
  // which requires a request before delegation.
  both.set(Negotiated::kPolicyRequests, theirs.sr_policy
                                            ? theirs.sr_policy->stateless
                                            : !ListsAssociation(theirs, assoc::kSrPolicy));
}

// RFC 8697 section 5.1. Of the types that we support, only disjointness has ranges.
bool HasBadAssociationRange(const pcep::OpenTlvs& ours, const pcep::OpenTlvs& theirs) {
  if (!theirs.association_ranges || !ListsAssociation(ours, assoc::kDisjoint)) return false;
  std::vector<pcep::AssociationRange> ranges = *theirs.association_ranges;
  std::erase_if(ranges, [](const auto& range) { return range.type != assoc::kDisjoint; });
  std::ranges::sort(ranges, {}, &pcep::AssociationRange::first_id);
  int first_free = 1;
  for (const pcep::AssociationRange& range : ranges) {
    if (range.first_id < first_free || range.count == 0) return true;
    first_free = range.first_id + range.count;
  }
  return first_free > UINT16_MAX;
}

}  // namespace

bool ListsAssociation(const pcep::OpenTlvs& tlvs, uint16_t type) {
  return tlvs.association_types && std::ranges::count(*tlvs.association_types, type) != 0;
}

pcep::OpenTlvs DeriveOpenTlvs(const v1::Capabilities& router, const PeerSettings& peer) {
  const Switches& switches = peer.switches;
  pcep::OpenTlvs tlvs;
  tlvs.stateful = {
      .update = switches.update && OnByDefault(router.has_pce_update(), router.pce_update()),
      .include_db_version = switches.sync_optimizations,
      .instantiation = switches.instantiation && router.pce_initiated(),
      .triggered_resync = switches.sync_optimizations || switches.quirks.marker_after_resync,
      .delta_sync = switches.sync_optimizations,
      .triggered_initial_sync = switches.triggered_initial_sync,
      .color = true};
  if (!switches.stateful) tlvs.stateful.reset();
  if (!peer.link.speaker_id.empty()) tlvs.speaker_entity_id = peer.link.speaker_id;
  tlvs.path_setup = DerivePathSetup(router);
  if (switches.legacy_sr_capability && tlvs.path_setup->sr) {
    tlvs.legacy_sr = tlvs.path_setup->sr;
    // The SR-Algorithm flag is younger than any PCE that needs the legacy TLV.
    tlvs.legacy_sr->algorithm = false;
  }
  DeriveAssociations(router, switches, tlvs);
  if (switches.multipath && router.max_paths() > 1) {
    tlvs.multipath = {.max_paths = static_cast<uint16_t>(router.max_paths()),
                      .weight = OnByDefault(router.has_weighted_paths(), router.weighted_paths())};
  }
  return tlvs;
}

Negotiated Negotiate(const pcep::OpenTlvs& ours, const pcep::OpenTlvs& theirs,
                     const Switches& switches) {
  Negotiated both;
  if (ours.stateful && theirs.stateful) NegotiateStateful(*ours.stateful, *theirs.stateful, both);
  NegotiateSetupTypes(EffectivePathSetup(ours), EffectivePathSetup(theirs), both);
  NegotiateAssociations(ours, theirs, switches, both);
  if (ours.multipath && theirs.multipath) {
    both.set(Negotiated::kMultipath, true);
    both.set(Negotiated::kWeights, ours.multipath->weight && theirs.multipath->weight);
    // RFC 10066 section 4.1.1: 0 is unlimited.
    const uint16_t limit = theirs.multipath->max_paths;
    both.max_paths =
        limit == 0 ? ours.multipath->max_paths : std::min(limit, ours.multipath->max_paths);
  }
  return both;
}

Negotiated OwnCapabilities(const v1::Capabilities& router) {
  const PeerSettings standard;
  const pcep::OpenTlvs tlvs = DeriveOpenTlvs(router, standard);
  return Negotiate(tlvs, tlvs, standard.switches);
}

std::optional<pcep::Error> VetOpenTlvs(const pcep::OpenTlvs& ours, const pcep::OpenTlvs& theirs,
                                       const Switches& switches) {
  const auto refuse = [](pcep::ErrorCode code, const char* reason) {
    return pcep::Error{.code = code, .reach = pcep::Reach::kCloseSession, .reason = reason};
  };
  // RFC 8232 section 3.2.
  if (theirs.db_version && (*theirs.db_version == 0 || *theirs.db_version == UINT64_MAX) &&
      Negotiate(ours, theirs, switches).has(Negotiated::kDbVersion)) {
    return refuse(pcep::errors::kInvalidDbVersion, "the PCE's database version is a reserved one");
  }
  if (HasBadAssociationRange(ours, theirs)) {
    return refuse(pcep::errors::kInvalidOpen, "the PCE's range of association ids is invalid");
  }
  if (!theirs.path_setup) return std::nullopt;
  const pcep::PathSetupCapability own = EffectivePathSetup(ours);
  const pcep::PathSetupCapability setup =
      switches.strict ? *theirs.path_setup : EffectivePathSetup(theirs);
  const auto common = [&](PathSetupType type) {
    return ListsSetupType(own, type) && ListsSetupType(setup, type);
  };
  // RFC 8664 section 5.1, RFC 9603 section 5.1.
  if (common(PathSetupType::kSrMpls) && !setup.sr) {
    return refuse(pcep::errors::kSrCapabilityMissing, "the PCE lists SR-MPLS without its sub-TLV");
  }
  if (common(PathSetupType::kSrv6) && !setup.srv6) {
    return refuse(pcep::errors::kSrv6CapabilityMissing, "the PCE lists SRv6 without its sub-TLV");
  }
  // RFC 8408 section 5.
  if (std::ranges::none_of(own.types, common)) {
    return refuse(pcep::errors::kMismatchedPathSetupType,
                  "the PCE supports none of the router's setup types");
  }
  return std::nullopt;
}

}  // namespace pcc
