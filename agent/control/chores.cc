#include "agent/control/chores.h"

#include <algorithm>
#include <utility>
#include <vector>

#include "agent/model/terms.h"
#include "agent/translate/lsp_api.h"

namespace pcc {
namespace {

bool PathsConformTo(const Negotiated& capabilities, const Lsp& lsp) {
  const auto conforms = [&](const Path& path) {
    return (path.weight == 1 || capabilities.has(Negotiated::kWeights)) &&
           (path.id == 0 || capabilities.has(Negotiated::kMultipath)) &&
           (!path.uses_algorithm || capabilities.SupportsAlgorithm(lsp.identity.setup_type));
  };
  return lsp.state.paths.size() <= capabilities.max_paths &&
         std::ranges::all_of(lsp.state.paths, conforms);
}

// Keeps the heaviest of the paths that carry traffic, in their order.
void WriteConformingPaths(const Negotiated& capabilities, const Lsp& lsp, v1::Update& route) {
  const bool weights = capabilities.has(Negotiated::kWeights);
  std::vector<const Path*> kept;
  for (const Path& path : lsp.state.paths) kept.push_back(&path);
  std::ranges::stable_sort(kept, std::greater(), [](const Path* path) {
    return std::pair(path->carries_traffic(), path->weight);
  });
  kept.resize(std::min<size_t>(kept.size(), capabilities.max_paths));
  // Without its weight, a path of weight 0 would start to carry traffic.
  while (!weights && kept.size() > 1 && kept.back()->weight == 0) kept.pop_back();
  std::ranges::sort(kept);
  for (const Path* path : kept) {
    v1::Path& written = *route.add_paths();
    WritePath(*path, written);
    if (!weights) written.clear_weight();
    if (!capabilities.has(Negotiated::kMultipath)) written.clear_id();
    if (capabilities.SupportsAlgorithm(lsp.identity.setup_type)) continue;
    for (v1::Segment& segment : *written.mutable_segments()) segment.clear_algorithm();
  }
}

Terms SupportedTerms(const Negotiated& capabilities, const Lsp& lsp) {
  Terms terms = *lsp.terms.said;
  DropUnsupportedTerms(lsp, capabilities, terms);
  return terms;
}

}  // namespace

bool ConformsTo(const Negotiated& capabilities, const Lsp& lsp) {
  return PathsConformTo(capabilities, lsp) &&
         (!lsp.terms.said ||
          SupportedTerms(capabilities, lsp).ByteSizeLong() == lsp.terms.said.size());
}

// Returns whether dropping terms changed what the RIB acts on. Of the groups, the RIB acts only on
// the policy group.
bool Chores::DropUnsupported(Lsp& lsp, const Negotiated& capabilities) {
  const SharedTerms before = lsp.terms.said;
  if (!before) return false;
  with_.rows.ChangeTerms(lsp, SupportedTerms(capabilities, lsp));
  return ConcernsTheRib(*before, *lsp.terms.said);
}

void Chores::Conform(Lsp& lsp, const Negotiated& capabilities) {
  if (DropUnsupported(lsp, capabilities)) with_.rows.AddChore(lsp, kResend);
  // An operation that is on its way may bring more paths or terms that are unsupported.
  if (!PathsConformTo(capabilities, lsp) || lsp.rib.operations != 0)
    with_.rows.AddChore(lsp, kConform);
}

void Chores::Start(Lsp& lsp) {
  // Every chore but a removal depends on the operations in flight, whose results queue it again.
  if (lsp.rib.operations != 0 && (lsp.rib.chores & kRemove) == 0) return;
  const uint8_t chores = std::exchange(lsp.rib.chores, 0);
  Operation operation{.cause = Operation::kChore, .chores = chores};
  if ((chores & (kRemove | kRevert)) != 0) {
    operation.chores = (chores & kRemove) != 0 ? kRemove : kRevert;
    return operation.chores == kRemove ? with_.operations.Remove(lsp, std::move(operation))
                                       : with_.operations.Revert(lsp, std::move(operation));
  }
  const Pce* supplier = (chores & kConform) != 0 ? with_.pces.At(lsp.supplier) : nullptr;
  // A PCE that has had no session with this agent has withdrawn nothing.
  if (supplier != nullptr && supplier->counters().sessions == 0) supplier = nullptr;
  const bool new_terms = supplier != nullptr && DropUnsupported(lsp, supplier->negotiated());
  const bool new_paths = supplier != nullptr && !PathsConformTo(supplier->negotiated(), lsp);
  if (!lsp.pce_supplied || !(new_terms || new_paths || (chores & (kRestore | kResend)) != 0)) {
    // A request for a new route may have been waiting for the chore.
    return with_.ownership.Reconcile(lsp);
  }
  if (new_paths && !lsp.intent.takes_updates()) {
    operation.chores = kRevert | kConform;
    return with_.operations.Revert(lsp, std::move(operation));
  }
  if (new_terms) {
    operation.chores |= kResend;
    lsp.rib.owes_resend = true;
  }
  operation.supplier = lsp.supplier;
  auto& route = with_.log.New<v1::Update>();
  if (new_paths) {
    WriteConformingPaths(supplier->negotiated(), lsp, route);
  } else {
    for (const Path& path : lsp.state.paths) WritePath(path, *route.add_paths());
    operation.computed = lsp.notes->computed;
  }
  if (operation.restores() && lsp.initiated()) {
    return with_.operations.Create(lsp, std::move(operation), route);
  }
  with_.operations.Update(lsp, std::move(operation), lsp.terms, route);
}

void Chores::Run() {
  for (size_t i = 0; i < kSlice; ++i) {
    Lsp* lsp = with_.log.NextWithChores();
    if (lsp == nullptr) return;
    Start(*lsp);
  }
}

void Chores::OnTimer(Lsp& lsp, LspTimers::Kind kind) {
  const bool unclaimed = lsp.delegation.state() == Delegation::State::kLocal;
  if (kind == LspTimers::kRetryRemove && (unclaimed || lsp.hidden_from != kNoPeer)) {
    with_.rows.AddChore(lsp, kRemove);
  } else if (kind == LspTimers::kRetryRevert && unclaimed && lsp.pce_supplied) {
    with_.rows.AddChore(lsp, kRevert);
  } else if (kind == LspTimers::kRetryResend && lsp.pce_supplied && lsp.intent.takes_updates()) {
    with_.rows.AddChore(lsp, kResend);
  } else if (kind == LspTimers::kRetryConform && lsp.pce_supplied) {
    with_.rows.AddChore(lsp, kConform);
  } else if (kind == LspTimers::kConformDue && lsp.supplier != kNoPeer &&
             (unclaimed || lsp.owner() == lsp.supplier)) {
    Conform(lsp, with_.pces.At(lsp.supplier)->negotiated());
  }
}

}  // namespace pcc
