#include "agent/translate/checkpoint.h"

#include <fmt/format.h>

#include "agent/model/terms.h"
#include "agent/translate/associations.h"
#include "agent/translate/bindings.h"
#include "agent/translate/constraints.h"

namespace pcc {
namespace {

constexpr char kCheckpointVersion = 1;

bool AreUsable(const Attributes& attributes) {
  const v1::CandidatePath& candidate = attributes.candidate_path();
  return CheckConstraints(attributes.constraints()) &&
         ToAssociations(attributes.associations(), pcep::Address::FromIpv4(1)) &&
         attributes.binding_sids_size() <= kMaxBindings &&
         candidate.policy_name().size() <= LspNames::kMaxSize &&
         candidate.name().size() <= LspNames::kMaxSize;
}

// The terms' constraints and groups can be judged only once they are laid over an intent.
bool AreUsable(const Terms& terms) {
  const stored::CandidateTerms& candidate = terms.candidate();
  return terms.binding_sids_size() <= kMaxBindings &&
         terms.legacy_binding_label() <= pcep::kMaxLabel && candidate.priority() <= UINT8_MAX &&
         v1::ExplicitNull_IsValid(candidate.explicit_null()) &&
         candidate.policy_name().size() <= LspNames::kMaxSize &&
         candidate.name().size() <= LspNames::kMaxSize;
}

// The form of release 1.0.0, in which each part that a PCE had touched was stored whole.
Terms TermsInOverrides(const stored::Checkpoint& checkpoint, const Lsp& lsp) {
  const Attributes& overrides = checkpoint.overrides();
  Attributes wanted = LayOver(lsp, *lsp.terms.said);
  if (overrides.has_constraints()) *wanted.mutable_constraints() = overrides.constraints();
  if (overrides.replaces_associations()) *wanted.mutable_associations() = overrides.associations();
  if (overrides.has_candidate_path()) *wanted.mutable_candidate_path() = overrides.candidate_path();
  Terms terms = TermsFor(lsp, wanted);
  *terms.mutable_binding_sids() = overrides.binding_sids();
  terms.set_admin_down(overrides.admin_down());
  return terms;
}

}  // namespace

void EncodeCheckpoint(const stored::Checkpoint& checkpoint, std::string& out) {
  out.assign(1, kCheckpointVersion);
  checkpoint.AppendToString(&out);
}

std::expected<stored::Checkpoint, std::string> DecodeCheckpoint(std::string_view bytes) {
  if (bytes.empty()) return std::unexpected("it is empty");
  if (bytes[0] != kCheckpointVersion) {
    return std::unexpected(fmt::format("its version, {}, is unknown", uint8_t(bytes[0])));
  }
  bytes.remove_prefix(1);
  stored::Checkpoint checkpoint;
  if (bytes.size() > pcep::kMaxMessageSize ||
      !checkpoint.ParseFromArray(bytes.data(), static_cast<int>(bytes.size()))) {
    return std::unexpected("it is damaged");
  }
  if (checkpoint.plsp_id() == 0 || checkpoint.plsp_id() > kMaxPlspId ||
      checkpoint.wire_name().size() > LspNames::kMaxSize ||
      !v1::PolicyEncoding_IsValid(checkpoint.creator_encoding()) ||
      (!checkpoint.destination().empty() && !pcep::Address::Parse(checkpoint.destination())) ||
      (checkpoint.has_overrides() && !AreUsable(checkpoint.overrides())) ||
      !AreUsable(checkpoint.pce_terms())) {
    return std::unexpected("it holds an impossible value");
  }
  return checkpoint;
}

void WriteCheckpoint(const Lsp& lsp, const PceNames& names, const SharedTerms& terms,
                     std::string& out) {
  stored::Checkpoint checkpoint;
  checkpoint.set_plsp_id(lsp.id);
  checkpoint.set_owner(names.owner);
  if (names.supplier != names.owner) checkpoint.set_supplier(names.supplier);
  if (lsp.initiated() && names.creator != names.owner) checkpoint.set_creator(names.creator);
  checkpoint.set_orphan(lsp.delegation.orphan());
  if (terms || lsp.rib.defined_with_terms) *checkpoint.mutable_pce_terms() = *terms;
  if (!lsp.notes->wire_name.empty()) checkpoint.set_wire_name(lsp.notes->wire_name);
  if (lsp.notes->destination.is_set()) checkpoint.set_destination(lsp.destination().ToString());
  checkpoint.set_creator_encoding(static_cast<v1::PolicyEncoding>(lsp.creator_encoding));
  if (lsp.intent.dynamic && !lsp.delegation.delegated()) {
    const bool outdated = lsp.search.motive() == RouteSearch::Motive::kReplace;
    checkpoint.set_terms(outdated ? 0 : ConstraintsDigest(lsp));
    checkpoint.set_groups(GroupsDigest(lsp));
  }
  EncodeCheckpoint(checkpoint, out);
}

void NoteResendDue(std::string& encoded) {
  stored::Checkpoint addition;
  addition.set_resend_due(true);
  addition.AppendToString(&encoded);
}

Terms TermsIn(const stored::Checkpoint& checkpoint, const Lsp& lsp) {
  if (!checkpoint.has_pce_terms() && !checkpoint.has_overrides()) return *lsp.terms.said;
  Terms terms =
      checkpoint.has_pce_terms() ? checkpoint.pce_terms() : TermsInOverrides(checkpoint, lsp);
  Terms current = terms;
  DropOutdatedTerms(lsp, current);
  if (!AreUsable(LayOver(lsp, current))) DropComputationTerms(terms);
  return terms;
}

bool RouteIsOutdated(const stored::Checkpoint& checkpoint, const Lsp& lsp) {
  return (checkpoint.has_terms() && checkpoint.terms() != ConstraintsDigest(lsp)) ||
         (checkpoint.has_groups() && checkpoint.groups() != GroupsDigest(lsp));
}

}  // namespace pcc
