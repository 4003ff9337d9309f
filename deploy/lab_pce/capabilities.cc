#include "deploy/lab_pce/capabilities.h"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>

namespace lab {
namespace {

constexpr uint16_t kMostPaths = 8;

}  // namespace

pcep::OpenTlvs Advertise(const Features& features) {
  pcep::OpenTlvs tlvs{.stateful = {{.update = features.update, .instantiation = features.initiate}},
                      .path_setup = pcep::PathSetupCapability{},
                      .p2mp_capable = 0};
  pcep::PathSetupCapability& setup = *tlvs.path_setup;
  if (features.rsvp_te) setup.types.push_back(pcep::PathSetupType::kRsvpTe);
  if (features.sr_mpls) {
    setup.types.push_back(pcep::PathSetupType::kSrMpls);
    setup.sr = {.unlimited_msd = true};  // RFC 8664 5.1: so a PCE must set it
  }
  if (features.srv6) {
    setup.types.push_back(pcep::PathSetupType::kSrv6);
    setup.srv6.emplace();
  }
  if (features.sr_policy) {
    tlvs.association_types = {{pcep::association_types::kSrPolicy}};
    tlvs.sr_policy = {.stateless = true};
  }
  if (features.multipath) tlvs.multipath = {.max_paths = kMostPaths, .weight = true};
  return tlvs;
}

Terms::Terms(const Features& ours, const pcep::OpenTlvs& pcc) : Features(ours) {
  // RFC 8408 3 and RFC 8664 appendix A say what the absence of the TLV means.
  pcep::PathSetupCapability setup{.types = {pcep::PathSetupType::kRsvpTe}, .sr = pcc.legacy_sr};
  if (pcc.path_setup) setup = *pcc.path_setup;
  update &= pcc.stateful && pcc.stateful->update;
  initiate &= pcc.stateful && pcc.stateful->instantiation;
  rsvp_te &= std::ranges::count(setup.types, pcep::PathSetupType::kRsvpTe) != 0;
  sr_mpls &= setup.sr.has_value();
  srv6 &= setup.srv6.has_value();
  sr_policy &= pcc.sr_policy.has_value();
  multipath &= pcc.multipath.has_value();
  if (sr_mpls && !setup.sr->unlimited_msd) sr_msd = setup.sr->msd;
  for (const pcep::Srv6Msd& msd : setup.srv6.value_or(pcep::Srv6Capability{}).msds) {
    if (msd.type == pcep::msd_types::kMaxHEncaps) srv6_msd = msd.value;
  }
  if (multipath) {
    const uint16_t theirs = pcc.multipath->max_paths;
    max_paths = theirs == 0 ? kMostPaths : std::min(theirs, kMostPaths);
  }
}

bool Terms::Supports(pcep::PathSetupType type) const {
  using enum pcep::PathSetupType;
  return (type == kRsvpTe && rsvp_te) || (type == kSrMpls && sr_mpls) || (type == kSrv6 && srv6);
}

std::optional<double> Terms::Msd(pcep::PathSetupType type) const {
  if (type == pcep::PathSetupType::kSrv6) return srv6_msd;
  return type == pcep::PathSetupType::kSrMpls ? sr_msd : std::nullopt;
}

std::string Terms::ToString() const {
  const auto depth = [](std::optional<double> msd) {
    return msd ? fmt::format(" (MSD {})", *msd) : "";
  };
  std::vector<std::string> words;
  if (update) words.emplace_back("update");
  if (initiate) words.emplace_back("initiate");
  if (rsvp_te) words.emplace_back("rsvp-te");
  if (sr_mpls) words.push_back("sr-mpls" + depth(sr_msd));
  if (srv6) words.push_back("srv6" + depth(srv6_msd));
  if (sr_policy) words.emplace_back("sr-policy");
  if (multipath) words.push_back(fmt::format("multipath ({} paths)", max_paths));
  return fmt::format("{}", fmt::join(words, ", "));
}

}  // namespace lab
