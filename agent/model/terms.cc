#include "agent/model/terms.h"

#include <fmt/format.h>
#include <google/protobuf/util/message_differencer.h>

#include <algorithm>
#include <utility>
#include <vector>

#include "agent/model/bounds.h"

namespace pcc {
namespace {

using google::protobuf::FieldDescriptor;
using v1::Constraints;

constexpr uint32_t FieldBit(int number) { return uint32_t{1} << number; }

std::vector<const FieldDescriptor*> ConstraintFields(uint32_t mask) {
  std::vector<const FieldDescriptor*> fields;
  for (; mask != 0; mask &= mask - 1) {
    const auto* field = Constraints::descriptor()->FindFieldByNumber(std::countr_zero(mask));
    if (field != nullptr) fields.push_back(field);
  }
  return fields;
}

uint32_t FieldsSetIn(const Constraints& constraints) {
  std::vector<const FieldDescriptor*> fields;
  Constraints::GetReflection()->ListFields(constraints, &fields);
  uint32_t mask = 0;
  for (const FieldDescriptor* field : fields) mask |= FieldBit(field->number());
  return mask;
}

void CopyConstraintFields(Constraints from, uint32_t mask, Constraints& to) {
  Constraints::GetReflection()->SwapFields(&from, &to, ConstraintFields(mask));
}

void ClearConstraintTerms(uint32_t mask, Terms& terms) {
  if ((terms.constraint_fields() & mask) == 0) return;
  CopyConstraintFields({}, mask, *terms.mutable_constraints());
  terms.set_constraint_fields(terms.constraint_fields() & ~mask);
}

// The fields that a PCE may set only where the configuration does not.
constexpr uint32_t kBoundFields = [] {
  uint32_t mask = FieldBit(Constraints::kMaxLinkUtilizationFieldNumber) |
                  FieldBit(Constraints::kMaxReservedUtilizationFieldNumber);
  for (const NamedBound& bound : kNamedBounds) mask |= FieldBit(bound.number);
  return mask;
}();

bool SameMessage(const google::protobuf::Message& a, const google::protobuf::Message& b) {
  return a.SerializeAsString() == b.SerializeAsString();
}

bool HasGroupTerms(const Terms& terms) {
  return terms.left_groups() != 0 || !terms.joined_groups().empty();
}

uint32_t CandidateDigest(const Lsp& lsp, const stored::CandidateTerms& terms) {
  // The operator cannot change the intent of an LSP that a PCE created, so it needs no digest.
  // Names count only if the terms replace them, so that LSPs can share one Terms.
  if (lsp.initiated()) return 0;
  const LspIntent& intent = lsp.intent;
  return StableHash(fmt::format(
      "{} {} {} {} {} {}", intent.preference, intent.priority ? *intent.priority : -1,
      intent.explicit_null, intent.drop_upon_invalid,
      terms.has_policy_name() ? lsp.names.policy() : "", terms.has_name() ? lsp.names.path() : ""));
}

// Gives equal terms equal bytes, and records the intent that they replace.
void Normalize(const Lsp& lsp, Terms& terms) {
  if (terms.constraint_fields() == 0) terms.clear_constraints();
  if (terms.has_candidate()) {
    stored::CandidateTerms& candidate = *terms.mutable_candidate();
    if (!candidate.has_policy_name() && !candidate.has_name() && !candidate.has_preference()) {
      candidate.clear_unnegotiated();
    }
    if (candidate.ByteSizeLong() == 0) terms.clear_candidate();
  }
  terms.set_constraints_basis(terms.constraint_fields() != 0 ? ConstraintsDigest(lsp) : 0);
  terms.set_groups_basis(HasGroupTerms(terms) ? GroupsDigest(lsp) : 0);
  terms.set_candidate_basis(terms.has_candidate() ? CandidateDigest(lsp, terms.candidate()) : 0);
}

void FindConstraintTerms(const Constraints& intended, const Constraints& wanted, Terms& terms) {
  if (SameMessage(intended, wanted)) return;
  const uint32_t configured = FieldsSetIn(intended);
  uint32_t mask = (configured | FieldsSetIn(wanted)) & ~(configured & kBoundFields) &
                  ~FieldBit(Constraints::kMetricsFieldNumber);
  google::protobuf::util::MessageDifferencer differencer;
  for (const FieldDescriptor* field : ConstraintFields(mask & configured)) {
    if (differencer.CompareWithFields(intended, wanted, {field}, {field})) {
      mask &= ~FieldBit(field->number());
    }
  }
  CopyConstraintFields(wanted, mask, *terms.mutable_constraints());
  for (const v1::Metric& metric : wanted.metrics()) {
    const auto is_same = [&](const v1::Metric& own) {
      return own.type() == metric.type() && own.bound() == metric.bound();
    };
    if (std::ranges::any_of(intended.metrics(), is_same)) continue;
    *terms.mutable_constraints()->add_metrics() = metric;
    mask |= FieldBit(Constraints::kMetricsFieldNumber);
  }
  terms.set_constraint_fields(mask);
}

void FindGroupTerms(const Repeated<v1::Association>& intended,
                    const Repeated<v1::Association>& wanted, Terms& terms) {
  const auto lists = [](const Repeated<v1::Association>& groups, const v1::Association& group) {
    return std::ranges::any_of(groups,
                               [&](const auto& other) { return SameMessage(group, other); });
  };
  for (int i = 0; i < intended.size(); ++i) {
    if (!lists(wanted, intended[i])) terms.set_left_groups(terms.left_groups() | uint64_t{1} << i);
  }
  for (const v1::Association& group : wanted) {
    if (!lists(intended, group)) *terms.add_joined_groups() = group;
  }
}

void FindCandidateTerms(const Lsp& lsp, const v1::CandidatePath& wanted,
                        stored::CandidateTerms& terms) {
  const LspIntent& intent = lsp.intent;
  if (wanted.policy_name() != lsp.names.policy()) terms.set_policy_name(wanted.policy_name());
  if (wanted.name() != lsp.names.path()) terms.set_name(wanted.name());
  if (wanted.has_preference() && wanted.preference() != intent.preference) {
    terms.set_preference(wanted.preference());
  }
  if (wanted.has_priority() && wanted.priority() != intent.priority) {
    terms.set_priority(wanted.priority());
  }
  if (wanted.explicit_null() != intent.explicit_null) {
    terms.set_explicit_null(wanted.explicit_null());
  }
  if (wanted.drop_upon_invalid() != intent.drop_upon_invalid) {
    terms.set_drop_upon_invalid(wanted.drop_upon_invalid());
  }
}

void LayCandidateOver(const stored::CandidateTerms& terms, v1::CandidatePath& out) {
  if (terms.has_policy_name()) out.set_policy_name(terms.policy_name());
  if (terms.has_name()) out.set_name(terms.name());
  if (terms.has_preference()) out.set_preference(terms.preference());
  if (terms.has_priority()) out.set_priority(terms.priority());
  if (terms.has_explicit_null()) out.set_explicit_null(terms.explicit_null());
  if (terms.has_drop_upon_invalid()) out.set_drop_upon_invalid(terms.drop_upon_invalid());
}

Attributes Merge(const Lsp& lsp, const Terms& terms, bool with_candidate) {
  const Attributes& intended = *lsp.intent.attributes;
  Attributes merged;
  Constraints& constraints = *merged.mutable_constraints();
  constraints = intended.constraints();
  if (terms.constraint_fields() != 0) {
    CopyConstraintFields(terms.constraints(),
                         terms.constraint_fields() & ~FieldBit(Constraints::kMetricsFieldNumber),
                         constraints);
    constraints.mutable_metrics()->MergeFrom(terms.constraints().metrics());
  }
  for (int i = 0; i < intended.associations_size(); ++i) {
    if ((terms.left_groups() >> i & 1) == 0) *merged.add_associations() = intended.associations(i);
  }
  merged.mutable_associations()->MergeFrom(terms.joined_groups());
  if (with_candidate && lsp.identity.candidate) {
    WriteIntendedCandidatePath(lsp, *merged.mutable_candidate_path());
    LayCandidateOver(terms.candidate(), *merged.mutable_candidate_path());
  }
  return merged;
}

template <v1::Association::TypeCase kType>
void DropGroupTerms(const Lsp& lsp, Terms& terms) {
  auto& joined = *terms.mutable_joined_groups();
  const auto gone = std::ranges::remove(joined, kType, &v1::Association::type_case);
  joined.erase(gone.begin(), gone.end());
  const auto& intended = lsp.intent.attributes->associations();
  for (int i = 0; i < intended.size(); ++i) {
    if (intended[i].type_case() != kType) continue;
    terms.set_left_groups(terms.left_groups() & ~(uint64_t{1} << i));
  }
}

template <v1::SetupType kType>
void DropAlgorithmTerms(const Lsp& lsp, Terms& terms) {
  if (lsp.identity.setup_type != kType) return;
  ClearConstraintTerms(FieldBit(Constraints::kAlgorithmFieldNumber) |
                           FieldBit(Constraints::kAlgorithmStrictFieldNumber),
                       terms);
}

// Each term that needs a capability, by that capability.
struct Carrier {
  Negotiated::Feature feature;
  void (*drop)(const Lsp&, Terms&);
};
constexpr Carrier kCarriers[] = {
    {Negotiated::kSrMplsAlgorithm, DropAlgorithmTerms<v1::SETUP_TYPE_SR_MPLS>},
    {Negotiated::kSrv6Algorithm, DropAlgorithmTerms<v1::SETUP_TYPE_SRV6>},
    {Negotiated::kDisjointAssociation, DropGroupTerms<v1::Association::kDisjoint>},
    {Negotiated::kProtectionAssociation, DropGroupTerms<v1::Association::kProtection>},
    {Negotiated::kPolicyGroups, DropGroupTerms<v1::Association::kPolicy>},
    {Negotiated::kMultipath,
     [](const Lsp&, Terms& terms) {
       ClearConstraintTerms(FieldBit(Constraints::kMaxDelayDifferenceUsFieldNumber) |
                                FieldBit(Constraints::kDelayDifferenceOptionalFieldNumber),
                            terms);
     }},
    {Negotiated::kPriority,
     [](const Lsp&, Terms& terms) { terms.mutable_candidate()->clear_priority(); }},
    {Negotiated::kExplicitNull,
     [](const Lsp&, Terms& terms) { terms.mutable_candidate()->clear_explicit_null(); }},
    {Negotiated::kInvalidation,
     [](const Lsp&, Terms& terms) { terms.mutable_candidate()->clear_drop_upon_invalid(); }},
    {Negotiated::kPolicies,
     [](const Lsp&, Terms& terms) {
       stored::CandidateTerms& candidate = *terms.mutable_candidate();
       if (candidate.unnegotiated()) return;
       candidate.clear_policy_name();
       candidate.clear_name();
       candidate.clear_preference();
     }},
};

struct Outdated {
  bool any() const { return constraints || groups || candidate; }

  bool constraints;
  bool groups;
  bool candidate;
};

Outdated FindOutdated(const Lsp& lsp, const Terms& terms) {
  return {terms.constraint_fields() != 0 && terms.constraints_basis() != ConstraintsDigest(lsp),
          HasGroupTerms(terms) && terms.groups_basis() != GroupsDigest(lsp),
          terms.has_candidate() &&
              (!lsp.identity.candidate ||
               terms.candidate_basis() != CandidateDigest(lsp, terms.candidate()))};
}

void DropParts(const Outdated& parts, Terms& terms) {
  if (parts.constraints) {
    terms.clear_constraints();
    terms.clear_constraint_fields();
    terms.clear_constraints_basis();
  }
  if (parts.groups) {
    terms.clear_joined_groups();
    terms.clear_left_groups();
    terms.clear_groups_basis();
  }
  if (parts.candidate) {
    terms.clear_candidate();
    terms.clear_candidate_basis();
  }
}

}  // namespace

Attributes LayOver(const Lsp& lsp, const Terms& terms) { return Merge(lsp, terms, true); }

Terms TermsFor(const Lsp& lsp, const Attributes& wanted) {
  Terms terms;
  FindConstraintTerms(lsp.intended_constraints(), wanted.constraints(), terms);
  FindGroupTerms(lsp.intent.attributes->associations(), wanted.associations(), terms);
  if (lsp.identity.candidate && wanted.has_candidate_path()) {
    FindCandidateTerms(lsp, wanted.candidate_path(), *terms.mutable_candidate());
  }
  Normalize(lsp, terms);
  return terms;
}

Terms LastingTerms(const Terms& terms) {
  Terms lasting = terms;
  DropParts({.constraints = true, .groups = false, .candidate = true}, lasting);
  lasting.clear_legacy_binding_label();
  lasting.clear_admin_down();
  return lasting;
}

bool AllTermsLast(const Terms& terms) {
  return terms.constraint_fields() == 0 && !terms.has_candidate() &&
         !terms.has_legacy_binding_label() && !terms.admin_down();
}

void DropOutdatedTerms(const Lsp& lsp, Terms& terms) { DropParts(FindOutdated(lsp, terms), terms); }

void DropUnsupportedTerms(const Lsp& lsp, const Negotiated& capabilities, Terms& terms) {
  DropOutdatedTerms(lsp, terms);
  for (const Carrier& carrier : kCarriers) {
    if (!capabilities.has(carrier.feature)) carrier.drop(lsp, terms);
  }
  Normalize(lsp, terms);
}

void DropComputationTerms(Terms& terms) {
  DropParts({.constraints = true, .groups = true, .candidate = false}, terms);
}

bool ConcernsTheRib(const Terms& before, const Terms& after) {
  const auto joins_policy_group = [](const Terms& terms) {
    return std::ranges::any_of(terms.joined_groups(), &v1::Association::has_policy);
  };
  return before.constraint_fields() != after.constraint_fields() ||
         joins_policy_group(before) != joins_policy_group(after) ||
         before.has_candidate() != after.has_candidate() ||
         before.candidate().ByteSizeLong() != after.candidate().ByteSizeLong();
}

uint32_t ConstraintsDigest(const Lsp& lsp) {
  return StableHash(lsp.intended_constraints().SerializeAsString());
}

uint32_t GroupsDigest(const Lsp& lsp) {
  std::string bytes;
  for (const v1::Association& group : lsp.intent.attributes->associations()) {
    group.AppendToString(&bytes);
  }
  return StableHash(bytes);
}

LspTerms PutInForce(const Lsp& lsp, const SharedTerms& said, Pools& pools) {
  if (!said) return {};
  LspTerms terms{.said = said};
  if (const Outdated outdated = FindOutdated(lsp, *said); outdated.any()) {
    Terms current = *said;
    DropParts(outdated, current);
    terms.said = pools.terms.Intern(current);
  }
  const Terms& current = *terms.said;
  if (current.constraint_fields() != 0 || HasGroupTerms(current) || current.has_candidate()) {
    // The candidate path is left out unless it has terms: its names would keep LSPs from sharing
    // the attributes.
    terms.in_force = pools.attributes.Intern(Merge(lsp, current, current.has_candidate()));
  }
  return terms;
}

}  // namespace pcc
