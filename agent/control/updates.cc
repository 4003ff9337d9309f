#include "agent/control/updates.h"

#include <fmt/format.h>

#include <memory>
#include <utility>

#include "agent/model/terms.h"
#include "agent/model/try.h"
#include "agent/translate/lsp_api.h"
#include "agent/translate/route_reader.h"
#include "agent/translate/terms_reader.h"

namespace pcc {
namespace {

std::expected<void, pcep::Error> CheckSetupType(const Speaker& pce, const pcep::Unit& unit,
                                                const Lsp& lsp) {
  const pcep::PathSetupType given =
      unit.First<pcep::Srp>()->path_setup_type.value_or(pcep::PathSetupType::kRsvpTe);
  const std::optional<v1::SetupType> type = FromPathSetupType(given);
  if (type == lsp.identity.setup_type) return {};
  // Netphony gives 0, or nothing, for SR. The route itself is checked against the LSP.
  if (type == v1::SETUP_TYPE_RSVP_TE && !pce.strict()) return {};
  if (!type || !pce.negotiated.Supports(*type)) {
    return std::unexpected(UnsupportedSetupType(pce, unit, type));
  }
  // RFC 8408 section 5: a report of the LSP's own type would make the PCE close the session.
  return PeerError(pcep::errors::kMismatchedPathSetupType,
                   fmt::format("an update cannot turn an {} LSP into {}",
                               SetupTypeName(lsp.identity.setup_type), SetupTypeName(*type)));
}

std::expected<std::optional<NamedPolicy>, pcep::Error> ReadUpdate(const Speaker& pce,
                                                                  const pcep::Unit& unit,
                                                                  const Lsp& lsp) {
  PCC_RETURN_IF_ERROR(CheckSetupType(pce, unit, lsp));
  PCC_RETURN_IF_ERROR(CheckSupported(unit));
  return ReadPolicy(pce, unit.objects);
}

// RFC 8231 gives an empty ERO two meanings. In the first update after a delegation it acknowledges
// the delegation (section 5.7.1). Later it says that there is no path, and local policy decides
// (section 6.2).
bool EmptyChangesNothing(const Pce& pce, const Lsp& lsp) {
  const v1::EmptyUpdate meaning = pce.settings().empty_update;
  return meaning == v1::EMPTY_UPDATE_KEEP || (meaning == v1::EMPTY_UPDATE_ACKNOWLEDGE_FIRST &&
                                              !lsp.delegation.accepted_in(pce.epoch()));
}

// Constraints without a route do not make the operator's own paths the PCE's.
bool OnlyConstrains(const Lsp& lsp, Terms terms) {
  if (lsp.pce_supplied || lsp.intent.dynamic || !terms.joined_groups().empty() ||
      terms.left_groups() != 0) {
    return false;
  }
  DropComputationTerms(terms);
  return terms.ByteSizeLong() == 0;
}

// A PCE that copies our sync report's flags into an update of a delegated LSP means the update.
bool IsSyncTrigger(const Pce& pce, const pcep::Unit& unit, const Lsp* lsp) {
  const pcep::Lsp& object = *unit.First<pcep::Lsp>();
  if (!object.sync) return false;
  const pcep::Ero* ero = unit.First<pcep::Ero>();
  return !object.delegate || lsp == nullptr || ero == nullptr || ero->subobjects.empty() ||
         pce.has(Negotiated::kTriggeredResync) || pce.settings().switches.strict;
}

}  // namespace

bool Updates::Refuse(const Requester& requester, Lsp* lsp, pcep::Error error) {
  if (MustWaitItsTurn(lsp)) return false;
  with_.answers.Refuse(requester, lsp, {std::move(error)});
  return true;
}

// RFC 8232 sections 5.2 and 6.2.
void Updates::TriggerSync(Pce& pce, PlspId id, const Requester& requester) {
  const bool initial = pce.reports().sync() == SyncState::kAwaitingTrigger && id == 0;
  if (!initial && !pce.has(Negotiated::kTriggeredResync)) {
    return with_.answers.Refuse(requester, nullptr,
                                {{.code = pcep::errors::kSyncTriggerNotAdvertised,
                                  .reason = "triggered synchronisation was not negotiated"}});
  }
  if (id == 0) return pce.reports().StartSync(requester.srp_id);
  if (Lsp* lsp = with_.table.Find(id); lsp != nullptr && lsp->owner() == pce.slot()) {
    lsp->delegation.OfferAgain();
  }
  pce.reports().Resync(id, requester.srp_id);
}

// RFC 8741 section 4: PLSP-ID 0 asks for every LSP, and each is answered.
void Updates::RequestControlOfAll(Pce& pce, const Requester& requester) {
  auto answered = std::make_shared<bool>(false);
  pce.Block();
  with_.sweeps.Start(
      {.visit =
           [this, &pce, requester, answered](Lsp& lsp) {
             if (!pce.reports().CanAnswerWith(lsp)) return;
             with_.ownership.RequestControl(pce, lsp);
             with_.answers.Answer(requester, lsp);
             *answered = true;
           },
       .gate =
           [this, &pce, requester](PlspId) {
             if (with_.pces.Live(requester) == nullptr) return Sweep::Gate::kAbandon;
             return pce.link().unsent() < kMaxUnsent ? Sweep::Gate::kGo : Sweep::Gate::kWait;
           },
       .done =
           [this, &pce, requester, answered] {
             pce.Unblock();
             if (*answered) return;
             Refuse(requester, nullptr,
                    {.code = pcep::errors::kUnknownPlspId, .reason = "there is no LSP"});
           }});
}

bool Updates::Update(Pce& pce, const pcep::Unit& unit, Lsp& lsp, const Requester& requester) {
  if (lsp.rib.removing && MustWaitItsTurn(&lsp)) return false;
  const auto policy = ReadUpdate(pce.speaker(), unit, lsp);
  if (!policy) return Refuse(requester, &lsp, policy.error());
  const bool empty_changes_nothing = EmptyChangesNothing(pce, lsp);
  auto& route = with_.log.New<v1::Update>();
  const SharedTerms& earlier = with_.log.LatestTerms(lsp);
  auto passed =
      with_.gate.Check({pce, unit, *policy, lsp, &lsp, earlier, empty_changes_nothing}, route);
  if (!passed) return Refuse(requester, &lsp, std::move(passed.error()));

  const bool keeps_paths = route.paths().empty() && empty_changes_nothing;
  if (keeps_paths && MustWaitItsTurn(&lsp)) return false;
  if (keeps_paths && (passed->terms.said == earlier || OnlyConstrains(lsp, *passed->terms.said))) {
    lsp.delegation.Accept(pce.epoch());
    if (lsp.state.paths.empty() && lsp.notes->no_route_reason.empty()) {
      lsp.notes.Edit().no_route_reason = pce.name() + " has no path for it";
      with_.rib.MarkStatus(lsp);
    }
    with_.answers.Answer(requester, lsp);
    return true;
  }
  const Admission admission = with_.log.Admit(pce.waiting_since());
  if (admission == Admission::kWait) return false;
  // An operation that has timed out may yet take effect, so it is open which paths are to be kept.
  if (admission == Admission::kRefuse || (keeps_paths && lsp.rib.operations != 0)) {
    return Refuse(requester, &lsp, InternalError(with_.log.WhyUnavailable()).error);
  }
  lsp.delegation.Accept(pce.epoch());
  pce.drops().NoteUpdate();
  if (keeps_paths) {
    for (const Path& path : lsp.state.paths) WritePath(path, *route.add_paths());
  } else {
    lsp.search.Supplied();
  }
  with_.operations.Update(
      lsp,
      {.requester = requester, .supplier = pce.slot(), .computed = std::move(passed->computed)},
      passed->terms, route);
  return true;
}

bool Updates::Handle(Pce& pce, const pcep::Unit& unit, const Requester& requester) {
  namespace codes = pcep::errors;
  const pcep::Lsp& object = *unit.First<pcep::Lsp>();
  Lsp* lsp = with_.table.Find(object.plsp_id);
  if (lsp != nullptr && !pce.reports().Sees(*lsp)) lsp = nullptr;
  // RFC 8231 section 5.4.
  if (!pce.negotiation().ever().has(Negotiated::kStateful)) {
    return Refuse(requester, lsp,
                  {.code = codes::kUpdateWithoutStateful,
                   .reach = pcep::Reach::kCloseSession,
                   .reason = "the stateful capability was not negotiated"});
  }
  const bool controls =
      lsp != nullptr && lsp->owner() == pce.slot() && pce.has(Negotiated::kUpdate);
  const bool triggers_sync = IsSyncTrigger(pce, unit, lsp);
  if (controls && object.delegate && !triggers_sync) return Update(pce, unit, *lsp, requester);

  if (object.plsp_id == 0 ? with_.log.Owes(pce.slot()) : MustWaitItsTurn(lsp)) return false;
  // RFC 8741 sections 3 and 4: with R or D set, C is ignored.
  const pcep::Srp& srp = *unit.First<pcep::Srp>();
  const bool asks_control = srp.control_request && !srp.remove && !object.delegate;
  if (triggers_sync) {
    TriggerSync(pce, object.plsp_id, requester);
  } else if (asks_control && object.plsp_id == 0) {
    RequestControlOfAll(pce, requester);
  } else if (lsp == nullptr) {
    Refuse(requester, lsp,
           {.code = codes::kUnknownPlspId,
            .reason = fmt::format("no LSP has PLSP-ID {}", object.plsp_id)});
  } else if (asks_control && pce.has(Negotiated::kUpdate)) {
    with_.ownership.RequestControl(pce, *lsp);
    with_.answers.Answer(requester, *lsp);
  } else if (!controls) {
    Refuse(requester, lsp,
           {.code = codes::kLspNotDelegated,
            .reason = "an update came from " + pce.name() + ", which does not control it"});
  } else {
    // RFC 8231 section 5.7.3.
    with_.env.Emit(kInfo, v1::EVENT_KIND_DELEGATION, pce.name(), lsp,
                   "the PCE returned the delegation");
    lsp->delegation.NoteReturn(pce.slot());
    with_.ownership.Undelegate(*lsp, with_.env.now(), requester.srp_id);
    with_.ownership.Reconcile(*lsp);
  }
  return true;
}

}  // namespace pcc
