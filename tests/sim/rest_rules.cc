#include "tests/sim/rest_rules.h"

#include <algorithm>

namespace pcc::sim {
namespace {

double BandwidthIn(ObjectSpan report) {
  const auto* bandwidth = pcep::First<pcep::Bandwidth>(report);
  return bandwidth == nullptr ? 0 : 8.0 * bandwidth->bytes_per_second;
}

const char* WrongTerm(const Witness& witness, const KnownLsp& known, const ModelRib::Entry& entry) {
  const v1::Lsp& lsp = entry.lsp;
  const v1::Update& update = entry.update;
  if (known.lsp().administrative == (lsp.admin_down() || update.admin_down())) return "A flag";

  // The RIB takes no update for such an LSP, so lapsed terms stay there as long as the paths do.
  if (entry.supplied && !lsp.dynamic() && !lsp.delegate()) return nullptr;

  const auto* policy = PolicyIn(known.report);
  const auto& candidate =
      update.has_candidate_path() ? update.candidate_path() : lsp.candidate_path();
  if (policy != nullptr && policy->preference.value_or(100) !=
                               (candidate.has_preference() ? candidate.preference() : 100)) {
    return "preference";
  }
  const double bps = BandwidthIn(known.report);
  if (bps != ConstraintsInForce(lsp, update).bandwidth_bps()) return "bandwidth";
  if (lsp.pce_initiated()) return nullptr;

  const v1::Constraints& configured = lsp.constraints();
  const Offer* setter = witness.SourceOfBandwidth(bps);
  if (setter != nullptr ? setter->basis != configured.SerializeAsString()
                        : bps != configured.bandwidth_bps()) {
    return "bandwidth, which the operator has overruled";
  }
  if (configured.has_max_te_metric() &&
      BoundIn(known.report, pcep::metric_types::kTe) != configured.max_te_metric()) {
    return "bound on the TE metric";
  }
  return nullptr;
}

const char* Unsupported(const v1::Lsp& lsp, const v1::Update& update, const Terms& terms) {
  const bool algorithm = terms.For(WireType(lsp.setup_type())).algorithm;
  if (std::cmp_greater(update.paths_size(), terms.max_paths)) return "too many paths";
  for (const v1::Path& path : update.paths()) {
    if (!terms.weights && path.has_weight() && path.weight() != 1) return "a weight";
    if (!algorithm && std::ranges::any_of(path.segments(), &v1::Segment::has_algorithm)) {
      return "a segment's algorithm";
    }
  }
  if (!algorithm && ConstraintsInForce(lsp, update).algorithm() == kPceAlgorithm) {
    return "the algorithm constraint";
  }
  if (!terms.policy.computation_priority && update.candidate_path().priority() == kPcePriority) {
    return "a priority";
  }
  return nullptr;
}

bool TakesRequests(const World& world, const ModelPce& pce, const v1::Lsp& lsp) {
  if (!world.SettingsOf(pce).switches.path_requests ||
      !pce.terms().For(WireType(lsp.setup_type())).allowed) {
    return false;
  }
  // RFC 9862 section 5.3.
  const auto& policy = pce.open().tlvs.sr_policy;
  return lsp.setup_type() == v1::SETUP_TYPE_RSVP_TE || !policy || policy->stateless;
}

}  // namespace

void CheckReportedTerms(Stage& stage, World& world, const ModelPce& pce, const KnownLsp& known,
                        const ModelRib::Entry& entry) {
  const v1::Lsp& lsp = entry.lsp;
  if (const char* what = WrongTerm(world.witness(), known, entry)) {
    stage.Violate("intent-shows-through", "{} has the wrong {} for {}:{}", pce.name(), what,
                  lsp.name(), Sketch(known.report));
  }
  const auto* policy = PolicyIn(known.report);
  if (known.lsp().identifiers->endpoint.ToString() != DestinationOf(lsp) ||
      (policy != nullptr && policy->policy_id->endpoint.ToString() != lsp.endpoint())) {
    stage.Violate("destination-is-kept", "{} has the wrong ends for {}", pce.name(), lsp.name());
  }
}

void CheckWithdrawals(Stage& stage, World& world, const ModelRib::Entry& entry) {
  const Offer* source = world.witness().SourceOfRoutes(entry.lsp);
  if (source == nullptr || source->adopted) return;
  const ModelPce& pce = world.PceNamed(source->pce);
  if (pce.session() != source->session) return;
  if (const char* what = Unsupported(entry.lsp, entry.update, pce.terms())) {
    stage.Violate("withdrawn-is-reset", "{} still has {} from {}", entry.lsp.name(), what,
                  pce.name());
  }
}

const ModelPce* FindUnasked(World& world, const std::vector<const ModelPce*>& live,
                            const v1::Lsp& lsp) {
  // One that is overloaded is asked only if there is no other.
  const ModelPce* last_resort = nullptr;
  bool any_asked = false;
  for (const ModelPce* pce : live) {
    if (world.witness().WasAsked(pce->name(), lsp.name())) {
      any_asked = true;
    } else if (TakesRequests(world, *pce, lsp)) {
      if (!pce->overloaded()) return pce;
      last_resort = pce;
    }
  }
  return any_asked ? nullptr : last_resort;
}

}  // namespace pcc::sim
