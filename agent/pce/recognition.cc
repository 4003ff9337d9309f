#include "agent/pce/recognition.h"

#include <algorithm>
#include <array>

namespace pcc {
namespace {

using pcep::Open;
using pcep::OpenTlvs;

constexpr pcep::StatefulCapability kUpdateAndInstantiation{.update = true, .instantiation = true};

// What Pola's echo keeps of TLV 34.
std::optional<pcep::PathSetupCapability> WithoutFlags(const OpenTlvs& tlvs) {
  std::optional<pcep::PathSetupCapability> setup = tlvs.path_setup;
  if (setup && setup->sr) setup->sr = {.msd = setup->sr->msd};
  if (setup && setup->srv6) setup->srv6 = {.msds = setup->srv6->msds};
  return setup;
}

bool EchoesOurOpen(const Open& ours, const Open& theirs) {
  const OpenTlvs& sent = ours.tlvs;
  const OpenTlvs& back = theirs.tlvs;
  // A conforming PCE gives no depth (RFC 8664 and RFC 9603, section 5.1 of each). Without one in
  // our Open, it takes more than a list of types to rule out chance.
  const auto& setup = sent.path_setup;
  const bool telling = (setup && setup->sr && setup->sr->msd != 0) ||
                       (setup && setup->srv6 && !setup->srv6->msds.empty()) || sent.sr_policy;
  return telling && theirs.flags == 0 && back.stateful == kUpdateAndInstantiation &&
         WithoutFlags(back) == WithoutFlags(sent) &&
         back.association_types == sent.association_types && back.multipath == sent.multipath &&
         back.sr_policy == sent.sr_policy;
}

bool HasEverySyncFlag(const OpenTlvs& tlvs) {
  const auto& flags = tlvs.stateful;
  return flags && flags->update && flags->include_db_version && flags->instantiation &&
         flags->triggered_resync && flags->delta_sync && flags->triggered_initial_sync;
}

bool HasOnlyEarlySr(const OpenTlvs& tlvs) { return tlvs.legacy_sr && !tlvs.path_setup; }

bool IsOpenDaylight(const Open& /*ours*/, const Open& theirs) {
  constexpr std::array<uint16_t, 6> kTypes = {1, 2, 3, 4, 5, 6};
  const OpenTlvs& tlvs = theirs.tlvs;
  return HasEverySyncFlag(tlvs) && tlvs.association_types &&
         std::ranges::is_permutation(*tlvs.association_types, kTypes) && !tlvs.multipath &&
         !tlvs.sr_policy;
}

bool IsEarlyOpenDaylight(const Open& /*ours*/, const Open& theirs) {
  return HasEverySyncFlag(theirs.tlvs) && HasOnlyEarlySr(theirs.tlvs);
}

bool IsGoPcep(const Open& ours, const Open& theirs) {
  const OpenTlvs fixed{.stateful = kUpdateAndInstantiation, .legacy_sr = {{.msd = 5}}};
  return theirs.tlvs == fixed && theirs.session_id == ours.session_id;
}

bool IsNetphony(const Open& /*ours*/, const Open& theirs) {
  return HasOnlyEarlySr(theirs.tlvs) && !theirs.tlvs.association_types;
}

struct Signature {
  bool (*matches)(const Open& ours, const Open& theirs);
  Recognition recognition;
};

// The first that matches counts.
constexpr Signature kSignatures[] = {
    {EchoesOurOpen, {v1::PROFILE_POLA, "Pola", "its Open echoes ours, with stateful flags 5"}},
    {IsOpenDaylight,
     {v1::PROFILE_OPENDAYLIGHT, "OpenDaylight",
      "its Open has stateful flags 0x3f and association types 1 to 6"}},
    {IsEarlyOpenDaylight,
     {v1::PROFILE_OPENDAYLIGHT, "OpenDaylight",
      "its Open has stateful flags 0x3f and the top-level TLV 26"}},
    {IsGoPcep,
     {v1::PROFILE_GOPCEP, "GoPCEP",
      "its Open has our session id and the top-level TLV 26 with MSD 5"}},
    {IsNetphony,
     {v1::PROFILE_NETPHONY, "Netphony", "its Open has the top-level TLV 26 and no TLV 34"}},
};

}  // namespace

Recognition Recognize(const Open& ours, const Open& theirs) {
  for (const Signature& signature : kSignatures) {
    if (signature.matches(ours, theirs)) return signature.recognition;
  }
  return {};
}

}  // namespace pcc
