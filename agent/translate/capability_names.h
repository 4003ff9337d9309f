// Capabilities in words, for logs and the operator. The names are part of the API.
#pragma once

#include <map>
#include <string>
#include <vector>

#include "agent/translate/capabilities.h"

namespace pcc {

using NamedCapabilities = std::map<std::string, std::string>;

NamedCapabilities NameCapabilities(const pcep::OpenTlvs& tlvs);
NamedCapabilities NameCapabilities(const Negotiated& negotiated);

std::vector<v1::CapabilityChange> DiffCapabilities(const pcep::OpenTlvs& before,
                                                   const pcep::OpenTlvs& after);
// "sr_mpls.msd 10 -> 12, srv6 withdrawn".
std::string DescribeDifference(const pcep::OpenTlvs& before, const pcep::OpenTlvs& after);

}  // namespace pcc
