#include "agent/control/renegotiations.h"

#include "agent/control/eligibility.h"

namespace pcc {
namespace {

// A filter that allows every capability but those that `before` has and `after` lacks. Empty if
// none was lost.
std::optional<Negotiated> AllBut(const Negotiated& before, const Negotiated& after) {
  const uint32_t lost = before.features & ~after.features;
  if (lost == 0 && after.max_paths >= before.max_paths) return std::nullopt;
  return Negotiated{
      .features = ~lost,
      .max_paths = after.max_paths < before.max_paths ? after.max_paths : uint16_t{UINT16_MAX}};
}

}  // namespace

bool GoesWith(const Pce& pce, const Lsp& lsp, const Negotiated& before, const Negotiated& after) {
  // An LSP that has moved to another PCE no longer depends on its creator.
  const bool its_own =
      lsp.owner() == pce.slot() || (!lsp.delegation.delegated() && lsp.creator == pce.slot());
  if (!lsp.initiated() || !its_own) return false;
  const v1::SetupType type = lsp.identity.setup_type;
  return before.Loses(Negotiated::kInstantiation, after) ||
         (before.Supports(type) && !after.Supports(type)) ||
         (before.Loses(Negotiated::kPolicies, after) && lsp.identity.candidate);
}

void Renegotiations::TreatAsLost(Pce& pce, const Renegotiation& change, Lsp& lsp) {
  const auto left = AllBut(change.kept, change.after);
  if (!left || lsp.owner() != pce.slot() || !pce.ready()) return;
  if (!IsFitToOwn(pce, lsp)) return with_.ownership.Undelegate(lsp, pce.lost_at());
  if (lsp.supplier != pce.slot() || (ConformsTo(*left, lsp) && lsp.rib.operations == 0)) return;
  const Settings& settings = with_.env.settings();
  Pce* other = ChoosePce(
      with_.pces, [&](const Pce& p) { return CanOwn(p, lsp) && ConformsTo(p.negotiated(), lsp); },
      [&](const Pce& p) { return IsAvoided(settings, p); });
  if (other != nullptr && !lsp.initiated()) with_.ownership.Delegate(lsp, *other);
  if (!settings.keep_orphans) {
    with_.timers.Start(lsp, LspTimers::kConformDue, After(pce.lost_at(), settings.state_timeout));
  }
}

void Renegotiations::ReviewSearch(const Pce& pce, const Renegotiation& change, Lsp& lsp) {
  const Negotiated& before = change.before;
  const Negotiated& after = change.after;
  const v1::SetupType type = lsp.identity.setup_type;
  // The PCE's answer, past or on its way, is for other limits than those that now hold.
  const bool new_limits =
      before.MaxSids(type) != after.MaxSids(type) || before.max_paths != after.max_paths;
  if (new_limits && lsp.search.peer() == pce.slot()) with_.rows.CancelRequest(lsp);
  if (new_limits || (after.features & ~before.features) != 0) lsp.search.Forgive(pce.slot());
  // A set of paths that is cut down to the new limit need not be the best set of that size.
  if (lsp.intent.dynamic && !lsp.delegation.delegated() && lsp.supplier == pce.slot() &&
      lsp.state.paths.size() > change.kept.max_paths &&
      lsp.state.paths.size() <= before.max_paths) {
    lsp.search.Want(RouteSearch::Motive::kImprove);
  }
}

// For an LSP whose paths came from another PCE than its owner. When neither PCE supports all that
// the paths use any more, they are trimmed to what the owner does.
void Renegotiations::ConformToOwner(const Pce& withdrawer, Lsp& lsp) {
  const Pce* owner = with_.pces.At(lsp.owner());
  const Pce* supplier = with_.pces.At(lsp.supplier);
  if (!lsp.pce_supplied || owner == nullptr || (&withdrawer != owner && &withdrawer != supplier))
    return;
  if (!owner->ready() || ConformsTo(owner->negotiated(), lsp)) return;
  if (supplier != nullptr && (!supplier->ready() || ConformsTo(supplier->negotiated(), lsp)))
    return;
  lsp.supplier = owner->slot();
  with_.rows.MarkCheckpointStale(lsp);
  with_.chores.Conform(lsp, owner->negotiated());
}

void Renegotiations::Apply(Pce& pce, const Renegotiation& change, Lsp& lsp) {
  const bool its_own = lsp.owner() == pce.slot() || !lsp.delegation.delegated();
  if (GoesWith(pce, lsp, change.before, change.kept)) {
    lsp.hidden_from = pce.slot();
    with_.rows.AddChore(lsp, kRemove);
  } else if (its_own && (lsp.supplier == pce.slot() || lsp.rib.operations != 0)) {
    if (const auto left = AllBut(change.before, change.kept)) {
      lsp.supplier == pce.slot() ? with_.chores.Conform(lsp, *left)
                                 : with_.rows.AddChore(lsp, kConform);
    }
  } else if (AllBut(change.before, change.kept)) {
    ConformToOwner(pce, lsp);
  }
  Reporter& reports = pce.reports();
  reports.MarkRemovedIfUnseen(lsp);
  const Viewer before{pce.slot(), change.before, pce.settings().switches,
                      change.offered_policy_association};
  if (reports.Sees(lsp) &&
      (!reports.Knows(lsp) || ViewOf(before, lsp) != ViewOf(reports.viewer(), lsp))) {
    reports.MarkChanged(lsp);
  }
  if (!lsp.leaving() && !lsp.rib.provisional) TreatAsLost(pce, change, lsp);
  ReviewSearch(pce, change, lsp);
  with_.ownership.Reconcile(lsp);
}

void Renegotiations::Begin(Pce& pce, const Renegotiation& change) {
  pce.Block();
  with_.ownership.SetUndecidedFrom(pce.slot(), 0);
  with_.sweeps.Start({.visit =
                          [this, &pce, change](Lsp& lsp) {
                            with_.ownership.SetUndecidedFrom(pce.slot(), lsp.id + 1);
                            Apply(pce, change, lsp);
                          },
                      .done =
                          [this, &pce] {
                            with_.ownership.SetUndecidedFrom(pce.slot(), UINT32_MAX);
                            pce.Unblock();
                          }});
}

}  // namespace pcc
