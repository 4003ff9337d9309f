#include "agent/model/groups.h"

#include <fmt/format.h>

#include <algorithm>

namespace pcc {
namespace {

namespace errors = pcep::errors;

// The association parameters, which identify a group (RFC 8697 section 6.1.4).
std::string GroupKey(const Lsp& lsp, const v1::Association& group) {
  const pcep::Address source = pcep::Address::Parse(group.source()).value_or(lsp.identity.source);
  return fmt::format(
      "{} {} {} {} {}", static_cast<int>(group.type_case()), group.id(), source.ToString(),
      group.has_global_source() ? int64_t{group.global_source()} : -1, group.extended_id());
}

// RFC 8800 section 5.1: only the shortest-first flag may differ between members.
std::expected<void, pcep::Error> CheckDisjointPair(const v1::Disjointness& a,
                                                   const v1::Disjointness& b, bool configured) {
  if (a.link() == b.link() && a.node() == b.node() && a.srlg() == b.srlg() &&
      a.strict() == b.strict()) {
    return {};
  }
  return PeerError(
      configured ? errors::kAssociationConfigurationMismatch : errors::kAssociationMismatch,
      "the group's other LSPs ask for another kind of disjointness");
}

// RFC 8745 section 4.5, RFC 9863 section 2.
std::expected<void, pcep::Error> CheckProtectionPair(const Lsp& lsp, const v1::Protection& own,
                                                     const Lsp& other,
                                                     const v1::Protection& theirs) {
  if (lsp.identity.source != other.identity.source ||
      lsp.identity.endpoint != other.identity.endpoint) {
    return PeerError(errors::kProtectionEndpointsMismatch,
                     "the protection group's other LSPs have other endpoints");
  }
  if (lsp.identity.color != other.identity.color) {
    return PeerError(errors::kInconsistentColor,
                     "the protection group's other LSPs have another colour");
  }
  if (own.type() != theirs.type()) {
    return PeerError(errors::kAssociationMismatch, "the group has another protection type");
  }
  const bool one_plus_one = own.type() == 0x08 || own.type() == 0x10;
  const bool one_for_n = own.type() == 0x04;
  if (own.protecting() == theirs.protecting() &&
      (one_plus_one || (one_for_n && own.protecting()))) {
    return PeerError(errors::kProtectionLspExists, "the protection group has such an LSP already");
  }
  return {};
}

}  // namespace

void GroupIndex::Add(const Lsp& lsp) {
  for (const v1::Association& group : lsp.associations()) {
    // A policy group has any number of LSPs, and no rule spans them.
    if (!group.has_policy()) members_[GroupKey(lsp, group)].insert(&lsp);
  }
}

void GroupIndex::Remove(const Lsp& lsp) {
  for (const v1::Association& group : lsp.associations()) {
    const auto found = members_.find(GroupKey(lsp, group));
    if (found == members_.end()) continue;
    found->second.erase(&lsp);
    if (found->second.empty()) members_.erase(found);
  }
}

std::expected<void, pcep::Error> GroupIndex::CheckJoin(
    const Lsp& lsp, const Lsp* self, const Repeated<v1::Association>& associations) const {
  for (const v1::Association& group : associations) {
    if (group.has_policy()) continue;
    const std::string key = GroupKey(lsp, group);
    const auto found = members_.find(key);
    if (found == members_.end()) {
      if (members_.size() < kMaxGroups) continue;
      return PeerError(errors::kAssociationTooManyGroups,
                       fmt::format("there are {} groups already", kMaxGroups));
    }
    if (found->second.size() >= kMaxMembers) {
      if (found->second.contains(self)) continue;
      return PeerError(errors::kAssociationTooManyLsps,
                       fmt::format("the group has {} LSPs already", kMaxMembers));
    }
    // In order of id, so that the same state always gives the same error.
    std::vector<const Lsp*> others(found->second.begin(), found->second.end());
    std::ranges::sort(others, {}, &Lsp::id);
    for (const Lsp* other : others) {
      if (other == self) continue;
      for (const v1::Association& theirs : other->associations()) {
        if (GroupKey(*other, theirs) != key) continue;
        const bool configured = std::ranges::none_of(
            other->terms.said->joined_groups(),
            [&](const auto& joined) { return GroupKey(*other, joined) == key; });
        auto checked =
            group.has_disjoint()
                ? CheckDisjointPair(group.disjoint(), theirs.disjoint(), configured)
                : CheckProtectionPair(lsp, group.protection(), *other, theirs.protection());
        if (!checked) return checked;
      }
    }
  }
  return {};
}

}  // namespace pcc
