#include "southbound/rib/policy/sid_database.h"

#include <fmt/format.h>

namespace pcc::rib {
namespace {

constexpr Label kEntropyIndicator = 7;
// The SR-Algorithms of RFC 8402 section 3.1.1.
constexpr uint32_t kShortestPath = 0;
constexpr uint32_t kStrictShortestPath = 1;

// The same for every spelling of the same addresses.
std::string NaiText(const v1::Nai& nai) {
  const auto plain = [](const std::string& text) {
    return Address::Parse(text).value_or(Address{}).ToString();
  };
  if (!nai.node().empty()) return "node " + plain(nai.node());
  if (!nai.has_local_interface()) {
    return fmt::format("adjacency {} to {}", plain(nai.local()), plain(nai.remote()));
  }
  return fmt::format("adjacency {}%{} to {}%{}", plain(nai.local()), nai.local_interface(),
                     plain(nai.remote()), nai.remote_interface());
}

std::string NaiKey(const v1::Nai& nai, v1::SetupType type, uint32_t algorithm) {
  return fmt::format("{} {} {}", NaiText(nai), type == v1::SETUP_TYPE_SRV6 ? "srv6" : "mpls",
                     algorithm);
}

std::string NaiAndAlgorithm(const v1::Segment& segment) {
  if (!segment.has_algorithm()) return NaiText(segment.nai());
  return fmt::format("{} in algorithm {}", NaiText(segment.nai()), segment.algorithm());
}

}  // namespace

LabelRange LabelRange::From(const v1::RibFile::LabelRange& range) {
  return {.first = range.first(), .size = range.last() == 0 ? 0 : range.last() - range.first() + 1};
}

LabelRange BindingLabelsOf(const v1::RibFile::SegmentRouting& settings) {
  return settings.has_binding_labels() ? LabelRange::From(settings.binding_labels())
                                       : LabelRange{.first = 24000, .size = 76000};
}

void SetValue(v1::BindingSid& binding, const Sid& sid) {
  if (const Label* label = std::get_if<Label>(&sid)) {
    binding.set_label(*label);
  } else {
    binding.set_sid(ToString(sid));
  }
}

v1::SetupType SetupTypeOf(const v1::Segment& segment) {
  switch (segment.kind_case()) {
    case v1::Segment::kLabel:
    case v1::Segment::kIndex:
      return v1::SETUP_TYPE_SR_MPLS;
    case v1::Segment::kSid:
      return v1::SETUP_TYPE_SRV6;
    case v1::Segment::KIND_NOT_SET:
      return v1::SETUP_TYPE_UNSPECIFIED;
    default:
      return v1::SETUP_TYPE_RSVP_TE;
  }
}

SidDatabase::SidDatabase(const v1::RibFile::SegmentRouting& settings)
    : known_only_(settings.known_sids_only()) {
  if (settings.has_srgb()) srgb_ = LabelRange::From(settings.srgb());
  if (settings.has_srlb()) srlb_ = LabelRange::From(settings.srlb());
}

std::expected<void, Fault> SidDatabase::Add(const v1::Segment& known) {
  const auto sid = ValueOf(known);
  if (!sid) return std::unexpected(sid.error());
  known_.insert(*sid);
  if (known.has_nai() &&
      !by_nai_.emplace(NaiKey(known.nai(), SetupTypeOf(known), known.algorithm()), *sid).second) {
    return Refuse(v1::REFUSAL_CODE_UNACCEPTABLE, "duplicate SID for {}", NaiAndAlgorithm(known));
  }
  return {};
}

const Sid* SidDatabase::Find(const v1::Segment& segment, v1::SetupType type) const {
  const auto find = [&](uint32_t algorithm) {
    const auto found = by_nai_.find(NaiKey(segment.nai(), type, algorithm));
    return found == by_nai_.end() ? nullptr : &found->second;
  };
  if (segment.has_algorithm()) return find(segment.algorithm());
  // RFC 9256 section 4: without an algorithm, strict shortest path is preferred.
  const Sid* strict = find(kStrictShortestPath);
  return strict != nullptr ? strict : find(kShortestPath);
}

const char* SidDatabase::BlockOf(LabelRange labels) const {
  return srgb_.Overlaps(labels) ? "SRGB" : srlb_.Overlaps(labels) ? "SRLB" : nullptr;
}

// The refusals are those of RFC 8664 section 5.2.2.1.
std::expected<Sid, Fault> SidDatabase::ValueOf(const v1::Segment& segment) const {
  if (segment.has_label()) {
    const Label label = segment.label();
    if (label <= kLastLabel && (label >= kFirstOrdinaryLabel || label == kIpv4ExplicitNull ||
                                label == kIpv6ExplicitNull || label == kEntropyIndicator)) {
      return label;
    }
    return Refuse(v1::REFUSAL_CODE_BAD_LABEL, "label {} is {}", label,
                  label > kLastLabel ? "longer than 20 bits" : "reserved");
  }
  if (segment.has_index()) {
    const bool local = !segment.nai().local().empty();
    const LabelRange& block = local ? srlb_ : srgb_;
    const char* name = local ? "SRLB" : "SRGB";
    if (segment.index() < block.size) return block.first + segment.index();
    if (block.size == 0) {
      return Refuse(local ? v1::REFUSAL_CODE_NO_SRLB : v1::REFUSAL_CODE_NO_SRGB,
                    "there is no {} for index {}", name, segment.index());
    }
    return Refuse(local ? v1::REFUSAL_CODE_BEYOND_SRLB : v1::REFUSAL_CODE_BEYOND_SRGB,
                  "index {} is beyond the {} of {} labels", segment.index(), name, block.size);
  }
  if (segment.has_sid()) {
    const auto sid = Address::Parse(segment.sid());
    if (sid && sid->ipv6()) return *sid;
    return Refuse(v1::REFUSAL_CODE_UNACCEPTABLE, "SID \"{:.60}\" is no IPv6 address",
                  segment.sid());
  }
  if (const auto hop = Prefix::Parse(segment.address())) return hop->address;
  return Refuse(v1::REFUSAL_CODE_UNACCEPTABLE, "expected a label, an index or an address");
}

std::expected<Sid, Fault> SidDatabase::Resolve(const v1::Segment& segment,
                                               v1::SetupType type) const {
  const v1::SetupType own = SetupTypeOf(segment);
  if (own == v1::SETUP_TYPE_UNSPECIFIED && segment.has_nai()) {
    if (const Sid* sid = Find(segment, type)) return *sid;
    return Refuse(v1::REFUSAL_CODE_NAI_UNRESOLVED, "no SID is known for {}",
                  NaiAndAlgorithm(segment));
  }
  if (own != type) {
    return Refuse(v1::REFUSAL_CODE_UNACCEPTABLE, "a segment is not one of {}",
                  type == v1::SETUP_TYPE_SRV6 ? "SRv6" : "SR-MPLS");
  }
  auto sid = ValueOf(segment);
  if (!sid || !(known_only_ || segment.verify())) return sid;
  if (!known_.contains(*sid)) {
    return Refuse(
        segment.verify() ? v1::REFUSAL_CODE_SID_VERIFICATION : v1::REFUSAL_CODE_UNKNOWN_SID,
        "SID {} is not known to this router", ToString(*sid));
  }
  if (segment.verify() && segment.has_nai()) {
    const Sid* expected = Find(segment, type);
    if (expected == nullptr || *expected != *sid) {
      return Refuse(v1::REFUSAL_CODE_SID_VERIFICATION, "SID {} is not that of {}", ToString(*sid),
                    NaiAndAlgorithm(segment));
    }
  }
  return sid;
}

}  // namespace pcc::rib
