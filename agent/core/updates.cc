#include "agent/core/updates.h"

#include "agent/core/answers.h"
#include "agent/core/attribute_reader.h"
#include "agent/core/changes.h"
#include "agent/core/delay_difference.h"
#include "agent/core/delegation.h"
#include "agent/core/operations.h"
#include "agent/core/outbound.h"
#include "agent/core/reports.h"
#include "agent/core/route_reader.h"
#include "agent/core/sync.h"
#include "agent/translate/routes.h"

namespace pcc {
namespace {

// RFC 8232 sections 5.2 and 6.2.
void HandleSyncTrigger(Core& core, Peer& peer, PlspId id, const Requester& requester) {
  const bool initial = peer.reports.sync == SyncState::kAwaitingTrigger && id == 0;
  if (!initial && !peer.has(Negotiated::kTriggeredResync) &&
      !(id == 0 && peer.has(Negotiated::kTriggeredInitialSync))) {
    return RefuseRequest(core, requester, nullptr,
                         {{.code = pcep::errors::kSyncTriggerNotAdvertised,
                           .reason = "triggered synchronisation was not negotiated"}});
  }
  if (id == 0) {
    // The trigger that this one replaces may have had no report yet.
    if (peer.reports.syncing() && peer.reports.sync_srp_id != 0) {
      SendError(core, peer,
                {.code = pcep::errors::kSyncCannotComplete, .reason = "a newer trigger came"},
                {.srp_id = peer.reports.sync_srp_id});
    }
    return StartSync(core, peer, requester.srp_id);
  }
  Lsp* lsp = core.table.Find(id);
  if (lsp != nullptr && IsVisible(peer.viewer(), *lsp)) return AnswerRequest(core, requester, *lsp);
  ReportUnknownNow(core, peer, id, requester.srp_id);
}

// RFC 8741 section 4: PLSP-ID 0 asks for every LSP, and each is answered.
void RequestControlOfAll(Core& core, Peer& peer, const Requester& requester) {
  auto answered = std::make_shared<bool>(false);
  core.StartBlockingSweep(
      peer,
      {.visit =
           [&core, &peer, requester, answered](Lsp& lsp) {
             if (!IsVisible(peer.viewer(), lsp)) return;
             RequestControl(core, peer, lsp);
             AnswerRequest(core, requester, lsp);
             *answered = true;
           },
       .gate =
           [&core, &peer, requester](PlspId) {
             if (LivePeer(core, requester) == nullptr) return Sweep::Gate::kAbandon;
             return UnsentBytes(core, peer) < kMaxUnsent ? Sweep::Gate::kGo : Sweep::Gate::kWait;
           },
       .done =
           [&core, requester, answered] {
             if (*answered) return;
             RefuseRequest(core, requester, nullptr,
                           {{.code = pcep::errors::kUnknownPlspId, .reason = "there is no LSP"}});
           }});
}

// RFC 8231 section 5.7.3.
void ReturnDelegation(Core& core, Peer& peer, Lsp& lsp, const Requester& requester) {
  core.Emit(kInfo, v1::EVENT_KIND_DELEGATION, &peer, &lsp, "the PCE returned the delegation");
  lsp.returned_by |= MaskOf(peer.slot);
  Undelegate(core, lsp, core.now, requester.srp_id);
  Reconcile(core, lsp);
}

std::expected<void, pcep::Error> CheckSetupType(const Peer& peer, const pcep::Unit& unit,
                                                const Lsp& lsp) {
  const pcep::PathSetupType given =
      unit.First<pcep::Srp>()->path_setup_type.value_or(pcep::PathSetupType::kRsvpTe);
  const std::optional<v1::SetupType> type = FromPathSetupType(given);
  if (type == lsp.identity.setup_type) return {};
  // Netphony gives 0, or nothing, for SR. The route itself is checked against the LSP.
  if (type == v1::SETUP_TYPE_RSVP_TE && !peer.settings.switches.strict) return {};
  if (!type || !peer.negotiated.Supports(*type)) {
    return std::unexpected(UnsupportedSetupType(peer, unit, type));
  }
  return UnusableParameter(fmt::format("an update cannot turn an {} LSP into {}",
                                       SetupTypeName(lsp.identity.setup_type),
                                       SetupTypeName(*type)));
}

// RFC 9862 sections 4.1 and 4.2, RFC 9863 section 2.
std::expected<void, pcep::Error> CheckSamePolicy(const NamedPolicy& policy, const Lsp& lsp) {
  const LspIdentity& identity = lsp.identity;
  if (policy.encoding == v1::POLICY_ENCODING_COLOR ||
      policy.encoding == v1::POLICY_ENCODING_CISCO) {
    if (policy.color == identity.color) return {};
    return PeerError(pcep::errors::kInvalidColor, "an update cannot change an LSP's colour");
  }
  if (!identity.candidate) {
    return PeerError(pcep::errors::kAssociationCannotJoin,
                     "an update cannot make an LSP a candidate path");
  }
  if (policy.color != identity.color || policy.endpoint != identity.endpoint ||
      (!policy.headend.is_zero() && policy.headend != identity.source)) {
    return PeerError(pcep::errors::kSrPolicyIdMismatch, "an update cannot change the SR Policy");
  }
  if (policy.candidate && policy.candidate != identity.candidate) {
    return PeerError(pcep::errors::kCandidatePathIdMismatch,
                     "an update cannot change the candidate path's identifier");
  }
  return {};
}

// Overrides hold only what differs from the intent.
void DropWhatIsIntended(const Lsp& lsp, Attributes& attributes) {
  const auto same = [](const auto& a, const auto& b) {
    return a.SerializeAsString() == b.SerializeAsString();
  };
  if (same(attributes.constraints(), lsp.intended_constraints())) attributes.clear_constraints();
  const Attributes& intended =
      lsp.intent.attributes ? *lsp.intent.attributes : Attributes::default_instance();
  attributes.set_replaces_associations(
      !std::ranges::equal(attributes.associations(), intended.associations(), same));
  if (!attributes.replaces_associations()) attributes.clear_associations();
  // Once the RIB has been given a PCE's candidate path, its puts may reflect that one.
  if (!attributes.has_candidate_path() || (lsp.overrides && lsp.overrides->has_candidate_path())) {
    return;
  }
  v1::CandidatePath candidate;
  WriteCandidatePath(lsp, nullptr, candidate);
  if (same(attributes.candidate_path(), candidate)) attributes.clear_candidate_path();
}

std::expected<SharedAttributes, pcep::Error> ReadOverrides(Core& core, const Peer& peer,
                                                           const pcep::Unit& unit, const Lsp& lsp,
                                                           size_t paths) {
  const SharedAttributes& latest = LatestOverrides(core, lsp);
  if (SetsNoAttributes(unit) && !(latest && latest->admin_down())) return latest;
  const auto policy = ReadPolicy(peer, unit.objects);
  if (!policy) return std::unexpected(policy.error());
  if (*policy) {
    if (auto same = CheckSamePolicy(**policy, lsp); !same) return std::unexpected(same.error());
  }
  Attributes attributes = latest ? *latest : Attributes();
  if (!attributes.has_constraints()) *attributes.mutable_constraints() = lsp.intended_constraints();
  if (!attributes.replaces_associations() && lsp.intent.attributes) {
    *attributes.mutable_associations() = lsp.intent.attributes->associations();
  }
  if (lsp.identity.candidate && !attributes.has_candidate_path()) {
    WriteCandidatePath(lsp, nullptr, *attributes.mutable_candidate_path());
  }
  const auto changed = MergeAttributes(core, peer, unit, lsp, *policy, paths, attributes);
  if (!changed) return std::unexpected(changed.error());
  if (!*changed) return latest;
  DropWhatIsIntended(lsp, attributes);
  if (auto checked = core.groups.CheckJoin(lsp, &lsp, attributes.associations()); !checked) {
    return std::unexpected(checked.error());
  }
  return core.pool.Intern(attributes);
}

std::expected<void, pcep::Error> Update(Core& core, Peer& peer, const pcep::Unit& unit, Lsp& lsp,
                                        const Requester& requester) {
  if (auto checked = CheckSetupType(peer, unit, lsp); !checked) return checked;
  if (auto checked = CheckSupported(unit); !checked) return checked;
  const v1::SetupType type = lsp.identity.setup_type;
  auto& route = core.rib.batch.New<v1::Update>();
  const auto bytes =
      ReadPaths(core, peer, unit.objects, type, lsp.intended_constraints().paths(), false, route);
  if (!bytes) return std::unexpected(bytes.error());
  const size_t paths = route.paths_size();
  // A PCE may move the bound of its own LSP, but not that of a configured one.
  const v1::Constraints& own =
      lsp.initiated() ? v1::Constraints::default_instance() : lsp.intended_constraints();
  if (auto checked = CheckDelayDifference(core, peer, unit.objects, type, paths, own); !checked) {
    return checked;
  }
  auto overrides = ReadOverrides(core, peer, unit, lsp, paths);
  if (!overrides) return std::unexpected(overrides.error());
  if (!FitsOneMessage(lsp, overrides->get(), *bytes, paths)) {
    return UnusableParameter("the LSP would be too big to report in one message");
  }

  // RFC 8231 gives an empty ERO two meanings. As the first word after a delegation it accepts the
  // delegation (section 5.7.1) and leaves the paths alone; later it says that there is no path.
  const bool accepts_delegation = paths == 0 && !lsp.updated && !lsp.state.paths.empty();
  lsp.updated = true;
  if (accepts_delegation) {
    if (*overrides == lsp.overrides) {
      AnswerRequest(core, requester, lsp);
      return {};
    }
    for (const Path& path : lsp.state.paths) WritePath(path, *route.add_paths());
  }
  StartUpdate(core, lsp,
              {.requester = requester,
               .supplier = peer.slot,
               .overrides = std::move(*overrides),
               .computed = ReadComputedMetrics(core, peer, unit.objects, type, paths)},
              route);
  return {};
}

}  // namespace

pcep::Error UnsupportedSetupType(const Peer& peer, const pcep::Unit& unit,
                                 std::optional<v1::SetupType> type) {
  const pcep::Ero* ero = unit.First<pcep::Ero>();
  if (type == v1::SETUP_TYPE_SRV6 && ero && ImpliedSetupType(ero->subobjects) == *type) {
    return {.code = pcep::errors::kSrv6NotAdvertised, .reason = "SRv6 was not negotiated"};
  }
  // A request may cross the Open Refresh that withdraws its setup type, and must not cost the
  // session then.
  const bool crossed = type && peer.ever.Supports(*type);
  return {.code = pcep::errors::kUnsupportedPathSetupType,
          .reach = crossed ? pcep::Reach::kRefuseRequest : pcep::Reach::kCloseSession,
          .reason =
              fmt::format("{} was not negotiated", type ? SetupTypeName(*type) : "the setup type")};
}

bool HandleUpdate(Core& core, Peer& peer, const pcep::Unit& unit, const Requester& requester) {
  namespace codes = pcep::errors;
  const pcep::Lsp& object = *unit.First<pcep::Lsp>();
  Lsp* lsp = core.table.Find(object.plsp_id);
  if (lsp != nullptr && !IsVisible(peer.viewer(), *lsp)) lsp = nullptr;
  const auto refuse = [&](pcep::Error error) {
    RefuseRequest(core, requester, lsp, {std::move(error)});
    return true;
  };
  // RFC 8231 section 5.4.
  if (!peer.ever.has(object.sync ? Negotiated::kStateful : Negotiated::kUpdate)) {
    return refuse({.code = codes::kUpdateWithoutStateful,
                   .reach = pcep::Reach::kCloseSession,
                   .reason = "LSP updates were not negotiated"});
  }
  // A PCE that copies our sync report's flags into an update of a delegated LSP means the update.
  const pcep::Ero* ero = unit.First<pcep::Ero>();
  const bool copied_flag = object.delegate && lsp != nullptr && ero != nullptr &&
                           !ero->subobjects.empty() && !peer.has(Negotiated::kTriggeredResync) &&
                           !peer.settings.switches.strict;
  if (object.sync && !copied_flag) {
    HandleSyncTrigger(core, peer, object.plsp_id, requester);
    return true;
  }
  // RFC 8741 sections 3 and 4: with R or D set, C is ignored.
  const pcep::Srp& srp = *unit.First<pcep::Srp>();
  const bool asks_control = srp.control_request && !srp.remove && !object.delegate;
  if (asks_control && object.plsp_id == 0) {
    RequestControlOfAll(core, peer, requester);
    return true;
  }
  if (lsp == nullptr) {
    return refuse({.code = codes::kUnknownPlspId,
                   .reason = fmt::format("no LSP has PLSP-ID {}", object.plsp_id)});
  }
  if (asks_control) {
    RequestControl(core, peer, *lsp);
    AnswerRequest(core, requester, *lsp);
    return true;
  }
  if (lsp->owner != peer.slot || !peer.has(Negotiated::kUpdate)) {
    return refuse({.code = codes::kLspNotDelegated,
                   .reason = "an update came from " + peer.name() + ", which does not control it"});
  }
  if (!object.delegate) {
    ReturnDelegation(core, peer, *lsp, requester);
    return true;
  }
  const Admission admission = AdmitOperation(core, peer.inbox.waiting_since);
  if (admission == Admission::kWait) return false;
  if (admission == Admission::kRefuse) {
    return refuse({.code = codes::kInstantiationInternalError, .reason = WhyRibUnavailable(core)});
  }
  if (auto started = Update(core, peer, unit, *lsp, requester); !started) {
    return refuse(std::move(started.error()));
  }
  return true;
}

}  // namespace pcc
