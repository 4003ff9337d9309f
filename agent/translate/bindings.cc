#include "agent/translate/bindings.h"

#include <fmt/format.h>

#include <algorithm>
#include <utility>
#include <vector>

#include "agent/model/try.h"

namespace pcc {
namespace {

// RFC 3032 section 2.1 reserves the labels below 16.
constexpr uint32_t kFirstBindingLabel = 16;

bool IsSrv6Binding(const pcep::Binding& binding) {
  return binding.type >= pcep::BindingType::kSrv6Sid;
}

bool SameBindingValue(const pcep::Binding& a, const pcep::Binding& b) {
  return !a.empty && !b.empty && IsSrv6Binding(a) == IsSrv6Binding(b) &&
         (IsSrv6Binding(a) ? a.sid == b.sid : a.label == b.label);
}

// Neither unspecified nor multicast.
bool IsUsableSid(const pcep::Address& sid) {
  return sid.is_ipv6() && !sid.is_zero() && sid.bytes()[0] != 0xFF;
}

bool IsRibsChoice(const v1::BindingSid& entry) {
  return entry.value_case() == v1::BindingSid::VALUE_NOT_SET;
}

auto FindBindingValue(Repeated<v1::BindingSid>& list, const pcep::Binding& binding) {
  return std::ranges::find_if(list, [&](const v1::BindingSid& entry) {
    const auto listed = ToBinding(entry);
    return listed && SameBindingValue(*listed, binding);
  });
}

bool IsPresentBinding(std::span<const pcep::Binding> present, const pcep::Binding& binding) {
  return std::ranges::any_of(
      present, [&](const pcep::Binding& held) { return SameBindingValue(held, binding); });
}

std::expected<void, pcep::Error> WithdrawBinding(const pcep::Binding& binding,
                                                 std::span<const pcep::Binding> present,
                                                 Repeated<v1::BindingSid>& wanted) {
  auto entry = FindBindingValue(wanted, binding);
  if (entry == wanted.end() && IsPresentBinding(present, binding)) {
    entry = std::ranges::find_if(wanted, IsRibsChoice);
  }
  if (entry == wanted.end()) {
    return PeerError(pcep::errors::kBindingNotRemovable,
                     binding.empty ? "the binding to remove has no value"
                                   : "the binding to remove is not one that a PCE asked for");
  }
  wanted.erase(entry);
  return {};
}

std::expected<void, pcep::Error> RequestBinding(const pcep::Binding& binding,
                                                v1::SetupType setup_type,
                                                std::span<const pcep::Binding> present,
                                                Repeated<v1::BindingSid>& wanted) {
  auto entry = FromBinding(binding);
  if (!entry) return std::unexpected(entry.error());
  if (binding.empty) {
    if (IsSrv6Binding(binding) != (setup_type == v1::SETUP_TYPE_SRV6)) {
      return PeerError(pcep::errors::kBindingExhausted,
                       "a binding is chosen only in the LSP's own data plane");
    }
    if (std::ranges::any_of(wanted, IsRibsChoice)) return {};
  } else if (const auto listed = FindBindingValue(wanted, binding); listed != wanted.end()) {
    *listed = std::move(*entry);
    return {};
  } else if (IsPresentBinding(present, binding)) {
    // An echo of a value that is configured, or that the RIB chose.
    return {};
  } else if (binding.type == pcep::BindingType::kSrv6SidWithStructure && binding.behavior == 0) {
    // RFC 9604 section 4.1.
    return PeerError(pcep::errors::kInvalidSrv6SidStructure,
                     "the binding SID's endpoint behaviour is unknown");
  }
  if (wanted.size() >= kMaxBindings) {
    return PeerError(pcep::errors::kBindingExhausted,
                     fmt::format("an LSP has at most {} bindings", kMaxBindings));
  }
  wanted.Add(std::move(*entry));
  return {};
}

}  // namespace

std::expected<pcep::Binding, FieldError> ToBinding(const v1::BindingSid& binding) {
  if (binding.has_label()) {
    PCC_RETURN_IF_ERROR(CheckAtMost("label", binding.label(), pcep::kMaxLabel));
    if (binding.label() < kFirstBindingLabel) {
      return BadField("label", fmt::format("{} is a reserved label", binding.label()));
    }
    if (binding.behavior() != 0 || binding.has_structure()) {
      return BadField(binding.has_structure() ? "structure" : "behavior",
                      "does not apply to a label");
    }
    return pcep::Binding{.label = binding.label()};
  }
  if (!binding.has_sid()) return BadField("", "needs a label or a sid");
  const auto sid = pcep::Address::Parse(binding.sid());
  if (!sid || !IsUsableSid(*sid)) {
    return BadField("sid", QuoteText(binding.sid()) + " is not a unicast IPv6 address");
  }
  pcep::Binding out{.type = pcep::BindingType::kSrv6Sid, .sid = *sid};
  if (binding.behavior() != 0 || binding.has_structure()) {
    PCC_RETURN_IF_ERROR(CheckAtMost("behavior", binding.behavior(), UINT16_MAX));
    const auto structure = ToSidStructure(binding.structure());
    if (!structure) return std::unexpected(structure.error());
    out.type = pcep::BindingType::kSrv6SidWithStructure;
    out.behavior = binding.behavior();
    out.structure = *structure;
  }
  return out;
}

// RFC 9604 sections 4 and 5.
std::expected<v1::BindingSid, pcep::Error> FromBinding(const pcep::Binding& binding) {
  if (binding.type > pcep::BindingType::kSrv6SidWithStructure) {
    return PeerError(pcep::errors::kBindingInvalid,
                     fmt::format("binding type {} is unknown", static_cast<int>(binding.type)));
  }
  v1::BindingSid out;
  if (binding.empty) return out;
  if (!IsSrv6Binding(binding)) {
    if (binding.label < kFirstBindingLabel || binding.label > pcep::kMaxLabel) {
      return PeerError(pcep::errors::kBindingInvalid,
                       fmt::format("binding label {} is reserved", binding.label));
    }
    out.set_label(binding.label);
    return out;
  }
  if (!IsUsableSid(binding.sid)) {
    return PeerError(pcep::errors::kBindingInvalid,
                     "binding SID " + binding.sid.ToString() + " is not a unicast address");
  }
  out.set_sid(binding.sid.ToString());
  if (binding.type == pcep::BindingType::kSrv6SidWithStructure) {
    if (!binding.structure.valid()) {
      return PeerError(pcep::errors::kInvalidSrv6SidStructure,
                       "the binding SID's structure is longer than 128 bits");
    }
    out.set_behavior(binding.behavior);
    FromSidStructure(binding.structure, *out.mutable_structure());
  }
  return out;
}

// RFC 9604 section 5.
std::expected<bool, pcep::Error> MergeBindings(std::span<const pcep::Binding> bindings,
                                               v1::SetupType setup_type,
                                               std::span<const pcep::Binding> present,
                                               Repeated<v1::BindingSid>& wanted) {
  if (bindings.empty()) return false;
  // Twice the limit is enough to replace every binding, and bounds the comparison of pairs below.
  if (bindings.size() > 2 * kMaxBindings) {
    return PeerError(pcep::errors::kBindingExhausted,
                     fmt::format("an LSP has at most {} bindings", kMaxBindings));
  }
  for (const pcep::Binding& a : bindings) {
    for (const pcep::Binding& b : bindings) {
      if (!a.remove && !b.remove && a.type != b.type && SameBindingValue(a, b)) {
        return PeerError(pcep::errors::kBindingTypesInconsistent,
                         "one binding value is given with two binding types");
      }
    }
  }
  Repeated<v1::BindingSid> merged = wanted;
  std::vector<pcep::Binding> kept(present.begin(), present.end());
  for (const pcep::Binding& binding : bindings) {
    if (!binding.remove) continue;
    PCC_RETURN_IF_ERROR(WithdrawBinding(binding, kept, merged));
    std::erase_if(kept, [&](const pcep::Binding& held) { return SameBindingValue(held, binding); });
  }
  for (const pcep::Binding& binding : bindings) {
    if (!binding.remove) PCC_RETURN_IF_ERROR(RequestBinding(binding, setup_type, kept, merged));
  }
  const auto serialized = &v1::BindingSid::SerializeAsString;
  if (std::ranges::equal(merged, wanted, {}, serialized, serialized)) return false;
  wanted = std::move(merged);
  return true;
}

}  // namespace pcc
