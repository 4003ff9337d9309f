#include "agent/control/operations.h"

#include <algorithm>
#include <utility>

#include "agent/translate/associations.h"
#include "agent/translate/checkpoint.h"
#include "agent/translate/lsp_api.h"

namespace pcc {
namespace {

void WritePolicyGroup(const Lsp& lsp, const LspTerms& terms, v1::Update& route) {
  const SharedAttributes& in_force = terms.in_force ? terms.in_force : lsp.intent.attributes;
  if (const v1::Association* group = FindPolicyGroup(in_force->associations())) {
    *route.mutable_policy_group() = *group;
  }
}

}  // namespace

void WriteCheckpoint(const PceSet& pces, const Lsp& lsp, PeerSlot supplier,
                     const SharedTerms& terms, std::string& out) {
  WriteCheckpoint(lsp, {pces.NameOf(lsp.owner()), pces.NameOf(supplier), pces.NameOf(lsp.creator)},
                  terms, out);
}

// A binding SID that the RIB chose is in use upstream, so a restarted RIB is asked for the same.
void Operations::PinChosenBindings(const Lsp& lsp, v1::Update& route) {
  LspState chosen{.bindings = lsp.state.bindings};
  // The bindings that the LSP has without the PCE's paths are configured, not chosen.
  if (const LspState* bare = restoration_.Bare(lsp)) {
    for (const pcep::Binding& binding : *bare->bindings)
      std::erase(chosen.bindings.Edit(), binding);
  }
  v1::LspState state;
  WriteState(chosen, state);
  for (v1::BindingSid& wanted : *route.mutable_binding_sids()) {
    if (wanted.value_case() != v1::BindingSid::VALUE_NOT_SET) continue;
    for (const v1::BindingSid& present : state.binding_sids()) {
      const auto is_same = [&](const v1::BindingSid& other) {
        return other.label() == present.label() && other.sid() == present.sid();
      };
      if (std::ranges::none_of(route.binding_sids(), is_same)) {
        wanted = present;
        break;
      }
    }
  }
}

// Adds the bindings and the checkpoint, and returns roughly the size of the result.
size_t Operations::CompleteRoute(const Lsp& lsp, const Operation& operation, v1::Update& route) {
  if (const SharedTerms& terms = operation.terms) {
    *route.mutable_binding_sids() = terms->binding_sids();
    const uint32_t legacy = terms->legacy_binding_label();
    if (legacy != 0 &&
        std::ranges::count(route.binding_sids(), legacy, &v1::BindingSid::label) == 0) {
      route.add_binding_sids()->set_label(legacy);
    }
    route.set_admin_down(terms->admin_down());
    if (operation.restores() && !route.binding_sids().empty()) PinChosenBindings(lsp, route);
  }
  WriteCheckpoint(pces_, lsp, operation.supplier, operation.terms, *route.mutable_checkpoint());
  constexpr size_t kLongestSegment = 160;
  size_t bytes = 2 * route.checkpoint().size() + lsp.intent.attributes.size() +
                 lsp.names.policy().size() + lsp.names.path().size();
  for (const v1::Path& path : route.paths()) bytes += kLongestSegment * path.segments_size();
  return bytes;
}

void Operations::Create(Lsp& lsp, Operation operation, v1::Update& route) {
  Lsp& created = operation.replacement ? *operation.replacement : lsp;
  operation.kind = Operation::kCreate;
  operation.terms = created.terms.said;
  created.rib.defined_with_terms |= static_cast<bool>(created.terms.in_force);
  auto& definition = log_.New<v1::Lsp>();
  WriteDefinition(created, definition);
  WritePolicyGroup(created, created.terms, route);
  const size_t bytes = CompleteRoute(created, operation, route) + 2 * created.name().size();
  v1::Create& create = *log_.Start(lsp, std::move(operation), bytes).mutable_create();
  create.unsafe_arena_set_allocated_lsp(&definition);
  create.unsafe_arena_set_allocated_route(&route);
  log_.FlushIfFull();
}

void Operations::Update(Lsp& lsp, Operation operation, const LspTerms& terms, v1::Update& route) {
  operation.kind = Operation::kUpdate;
  operation.terms = terms.said;
  RibWork& work = lsp.rib;
  if (terms.said->constraint_fields() != 0 || work.defined_with_terms) {
    *route.mutable_constraints() = terms.in_force->constraints();
  }
  if (terms.said->has_candidate()) {
    work.has_candidate_terms = true;
    *route.mutable_candidate_path() = terms.in_force->candidate_path();
  } else if ((work.has_candidate_terms || work.defined_with_terms) && lsp.initiated() &&
             lsp.identity.candidate) {
    // Puts back the candidate path that earlier terms overrode. A configured LSP gets no such copy,
    // which would hide the operator's later changes.
    WriteIntendedCandidatePath(lsp, *route.mutable_candidate_path());
  }
  WritePolicyGroup(lsp, terms, route);
  const size_t bytes = CompleteRoute(lsp, operation, route);
  log_.Start(lsp, std::move(operation), bytes).unsafe_arena_set_allocated_update(&route);
  log_.FlushIfFull();
}

void Operations::Remove(Lsp& lsp, Operation operation) {
  operation.kind = Operation::kRemove;
  log_.Start(lsp, std::move(operation), 0).mutable_remove();
  log_.FlushIfFull();
}

void Operations::Revert(Lsp& lsp, Operation operation) {
  operation.kind = Operation::kRevert;
  log_.Start(lsp, std::move(operation), 0).mutable_revert();
  log_.FlushIfFull();
}

}  // namespace pcc
