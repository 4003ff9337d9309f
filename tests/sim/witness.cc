#include "tests/sim/witness.h"

#include <algorithm>

namespace pcc::sim {
namespace {

using pcep::MessageType;

void ReadMetric(const pcep::Metric& metric, Offer& offer) {
  if (metric.type == pcep::metric_types::kTe && metric.bound) {
    offer.te_bound = metric.value;
  } else if (metric.type == pcep::metric_types::kTe) {
    offer.te_metric = metric.value;
  } else if (metric.type == kDelayDifferenceMetric && !metric.bound) {
    offer.delay_difference_us = metric.value;
  }
}

bool BreaksDelayDifference(const v1::Lsp& lsp) {
  const auto& paths = lsp.state().paths();
  return lsp.constraints().has_max_delay_difference_us() && paths.size() > 1 &&
         paths.rbegin()->delay_us() - paths.begin()->delay_us() >
             lsp.constraints().max_delay_difference_us();
}

bool KeepsBounds(const v1::Constraints& configured, const v1::Constraints& in_force) {
  const auto keeps = [&](float (v1::Constraints::*bound)() const) {
    return (configured.*bound)() == 0 || (configured.*bound)() == (in_force.*bound)();
  };
  return keeps(&v1::Constraints::max_te_metric) && keeps(&v1::Constraints::max_sid_depth) &&
         keeps(&v1::Constraints::max_delay_difference_us);
}

}  // namespace

const Offer& Witness::NoteOffer(Offer given, const pcep::Message& message) {
  Offer& offer = offers_.emplace_back(std::move(given));
  offer.message = message.type;
  for (const pcep::Object& object : message.objects) {
    if (const auto* ero = object.As<pcep::Ero>(); ero != nullptr && !ero->subobjects.empty()) {
      by_route_[RouteKey(*ero)] = &offer;
      ++offer.paths;
      offer.depth = std::max(offer.depth, ero->subobjects.size());
    } else if (const auto* bandwidth = object.As<pcep::Bandwidth>()) {
      offer.bandwidth_bps = 8.0 * bandwidth->bytes_per_second;
      by_bandwidth_[offer.bandwidth_bps] = &offer;
    } else if (const auto* metric = object.As<pcep::Metric>()) {
      ReadMetric(*metric, offer);
    } else if (const auto* ends = object.As<pcep::EndPoints>()) {
      offer.destination = ends->destination;
      offer.foreign_headend |= ends->source != RouterAddress(ends->source.is_ipv6());
    } else if (const auto* group = object.As<pcep::Association>(); group && group->policy_id) {
      offer.policy_endpoint = group->policy_id->endpoint;
      offer.foreign_headend |= group->source != RouterAddress(group->source.is_ipv6());
    }
  }
  return offer;
}

Offer* Witness::Find(uint64_t route) const {
  const auto found = by_route_.find(route);
  return found == by_route_.end() ? nullptr : found->second;
}

const Offer* Witness::SourceOfRoutes(const v1::Lsp& lsp) const {
  return lsp.state().paths().empty() ? nullptr : Find(RouteKey(lsp.state().paths(0)));
}

const Offer* Witness::SourceOfBandwidth(double bps) const {
  const auto found = by_bandwidth_.find(bps);
  return found == by_bandwidth_.end() ? nullptr : found->second;
}

void Witness::OnRibMessage(const v1::RibMessage& message) {
  if (message.has_hello()) operations_.clear();
  for (const v1::Change& change : message.changes().changes()) {
    if (change.has_put()) {
      told_[change.put().name()] = change.put();
    } else {
      told_.erase(change.delete_());
    }
  }
  for (const v1::Result& result : message.results().results()) {
    const auto answered = operations_.extract(result.id());
    if (!answered || !result.has_state()) continue;
    const v1::Operation& operation = answered.mapped();
    v1::Lsp& lsp = told_[operation.name()];
    if (operation.has_create()) lsp = operation.create().lsp();
    *lsp.mutable_state() = result.state();
  }
}

void Witness::OnOperation(const v1::Operation& operation) {
  const std::string& name = operation.name();
  NoteActivity(name, true);
  operations_[operation.id()] = operation;
  if (!operation.has_create() && !operation.has_update()) return;
  const v1::Lsp& lsp = operation.has_create() ? operation.create().lsp() : told_[name];
  const v1::Update& route =
      operation.has_create() ? operation.create().route() : operation.update();
  Offer* offer = route.paths().empty() ? nullptr : Find(RouteKey(route.paths(0)));
  CheckInstruction(name, lsp, route);
  CheckTerms(lsp, route, offer);
  if (offer != nullptr && !offer->basis) CheckArrival(lsp, route, *offer);

  const auto setter = by_bandwidth_.find(ConstraintsInForce(lsp, route).bandwidth_bps());
  for (Offer* source : {offer, setter == by_bandwidth_.end() ? nullptr : setter->second}) {
    if (source != nullptr && !source->basis) source->basis = lsp.constraints().SerializeAsString();
  }
}

void Witness::CheckInstruction(const std::string& name, const v1::Lsp& lsp,
                               const v1::Update& route) {
  if (route.paths().empty() && !lsp.state().paths().empty()) {
    stage_.Note("teardowns");
    if (!torn_down_.contains(name)) {
      stage_.Violate("only-instructions-count", "{} loses its paths, and no PCE said so", name);
    }
  }
  if (route.admin_down()) {
    stage_.Note("shutdowns");
    if (!shut_.contains(name)) {
      stage_.Violate("only-instructions-count", "{} is shut, and no PCE that may do so did", name);
    }
  }
}

void Witness::CheckTerms(const v1::Lsp& lsp, const v1::Update& route, const Offer* offer) {
  const v1::Constraints& in_force = ConstraintsInForce(lsp, route);
  const Offer* setter = SourceOfBandwidth(in_force.bandwidth_bps());
  // An update without routes may set terms for those that are there.
  if (offer != nullptr && setter != nullptr && setter != offer && setter->paths != 0) {
    stage_.Violate("intent-shows-through", "{} has a bandwidth that came with other routes",
                   lsp.name());
  }
  if (!lsp.pce_initiated() && !KeepsBounds(lsp.constraints(), in_force)) {
    stage_.Violate("intent-shows-through", "a configured bound of {} has moved", lsp.name());
  }
}

const char* Witness::WhyInadmissible(const v1::Lsp& lsp, const Offer& offer) const {
  if (offer.foreign_headend) return "is for another headend";
  const v1::Constraints& configured =
      lsp.pce_initiated() ? v1::Constraints::default_instance() : lsp.constraints();
  const std::optional<float> te_bound =
      configured.has_max_te_metric() ? configured.max_te_metric() : offer.te_bound;
  if (te_bound && offer.te_metric > *te_bound) return "breaks the bound on the TE metric";
  if (configured.has_max_sid_depth() &&
      static_cast<float>(offer.depth) > configured.max_sid_depth()) {
    return "breaks the bound on the SID depth";
  }
  if (configured.has_max_delay_difference_us() && offer.paths > 1 &&
      offer.delay_difference_us > configured.max_delay_difference_us()) {
    return "breaks the bound on the delay difference";
  }
  return nullptr;
}

// The first operation with the offer's routes.
void Witness::CheckArrival(const v1::Lsp& lsp, const v1::Update& route, const Offer& offer) {
  const std::string& name = lsp.name();
  if (const char* fault = WhyInadmissible(lsp, offer)) {
    stage_.Violate("one-gate", "{} gets a route from a {} that {}", name, pcep::Name(offer.message),
                   fault);
  }
  if (route.admin_down() != offer.shuts) {
    stage_.Violate("only-instructions-count", "{} is {}, against its PCE's latest word", name,
                   offer.shuts ? "not shut" : "shut");
  }
  const double configured_bps = lsp.pce_initiated() ? 0 : lsp.constraints().bandwidth_bps();
  const double expected_bps = offer.bandwidth_bps != 0 ? offer.bandwidth_bps : configured_bps;
  if (const double bps = ConstraintsInForce(lsp, route).bandwidth_bps(); bps != expected_bps) {
    stage_.Violate("intent-shows-through", "{} gets a bandwidth of {}, not {}", name, bps,
                   expected_bps);
  }
  if (!offer.destination.is_set()) return;
  const bool in_policy = offer.policy_endpoint.is_set();
  if (in_policy && offer.policy_endpoint != offer.destination) stage_.Note("other destinations");
  if (DestinationOf(lsp) != offer.destination.ToString() ||
      (in_policy && lsp.endpoint() != offer.policy_endpoint.ToString())) {
    stage_.Violate("destination-is-kept", "{} is created with endpoint {} and destination {}", name,
                   lsp.endpoint(), DestinationOf(lsp));
  }
}

void Witness::OnReport(const std::string& pce, ObjectSpan report) {
  const pcep::Lsp& lsp = *pcep::First<pcep::Lsp>(report);
  NoteActivity(lsp.symbolic_name.value_or(""), lsp.delegate);
  const auto* ero = pcep::First<pcep::Ero>(report);
  if (Offer* offer = lsp.delegate && ero != nullptr ? Find(RouteKey(*ero)) : nullptr) {
    offer->delegated = true;
    offer->adopted |= offer->pce != pce;
  }
}

void Witness::OnRequest(const std::string& pce, ObjectSpan request) {
  const std::string name = LspEndingAt(pcep::First<pcep::EndPoints>(request)->destination);
  NoteActivity(name, true);
  asked_.emplace(pce, name);
}

bool Witness::LacksRoute(const ModelRib::Entry& entry) const {
  const v1::Lsp& lsp = entry.lsp;
  if (!lsp.dynamic() || lsp.admin_down()) return false;
  const Offer* source = SourceOfRoutes(lsp);
  if (source == nullptr) return true;
  if (entry.update.admin_down()) return false;
  return !IsUp(lsp.state()) || !rib_.Fits(lsp) || BreaksDelayDifference(lsp) ||
         (source->message == MessageType::kPcRep && !source->delegated &&
          source->basis != lsp.constraints().SerializeAsString());
}

bool Witness::KeepsSearching(const ModelRib::Entry& entry) const {
  return entry.lsp.dynamic() && (stage_.some_pce_stays_unhelpful || LacksRoute(entry));
}

// A search that cannot succeed goes on for ever, so it is held to a pace and not to silence.
void Witness::NoteActivity(const std::string& name, bool is_step) {
  stage_.last_message = stage_.now();
  const auto found = rib_.entries().find(name);
  if (found == rib_.entries().end() || !KeepsSearching(found->second)) {
    stage_.last_activity = stage_.now();
  } else if (is_step) {
    ++search_steps_[name];
  }
}

void Witness::WatchSearches() {
  watching_since_ = stage_.now();
  asked_.clear();
  search_steps_.clear();
}

double Witness::BusiestSearch() const {
  uint32_t most = 0;
  for (const auto& [name, steps] : search_steps_) most = std::max(most, steps);
  return most / std::chrono::duration<double>(stage_.now() - watching_since_).count();
}

}  // namespace pcc::sim
