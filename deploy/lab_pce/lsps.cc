#include "deploy/lab_pce/lsps.h"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>
#include <array>

#include "pcep/wire/stable_hash.h"

namespace lab {
namespace {

std::string HopText(const pcep::Subobject& hop) {
  if (const auto* sr = std::get_if<pcep::SrSubobject>(&hop)) {
    return sr->label() ? std::to_string(*sr->label()) : sr->nai.local.ToString();
  }
  if (const auto* srv6 = std::get_if<pcep::Srv6Subobject>(&hop)) return srv6->sid.ToString();
  if (const auto* key = std::get_if<pcep::PathKeySubobject>(&hop)) {
    return fmt::format("key-{}", key->path_key);
  }
  const auto* prefix = std::get_if<pcep::PrefixSubobject>(&hop);
  return prefix != nullptr ? prefix->address.ToString() : "?";
}

}  // namespace

void Lsps::HandleReport(const pcep::Message& message) {
  for (const pcep::Unit& report : Split(message)) {
    if (!report.verdict.refused() && report.fault() == nullptr) {
      Record(report);
      continue;
    }
    const pcep::Error error =
        report.fault() != nullptr ? *report.fault() : report.verdict.ToError();
    context_.log("refused a report: " + ToString(error));
    context_.send({pcep::MessageType::kPcErr, {pcep::PcepError{error.code}}});
  }
}

void Lsps::Record(const pcep::Unit& report) {
  const pcep::Lsp& lsp = *report.First<pcep::Lsp>();
  if (lsp.plsp_id == 0) {  // RFC 8231 5.6
    synchronized_ = true;
    context_.log(fmt::format("synchronised, {} LSPs", entries_.size()));
    return Reconsider();
  }
  Entry& entry = entries_[lsp.plsp_id];
  if (lsp.remove) {
    // RFC 8231 7.3: after make-before-break, only the old instance goes.
    const auto& known = entry.lsp.identifiers;
    const uint16_t gone = lsp.identifiers ? lsp.identifiers->lsp_id : 0;
    if (known && gone != 0 && gone != known->lsp_id) return;
    context_.log(fmt::format("report {}: removed", entry.lsp.symbolic_name.value_or("?")));
    entries_.erase(lsp.plsp_id);
    return;
  }

  Entry fresh{.lsp = lsp};
  if (!lsp.symbolic_name) fresh.lsp.symbolic_name = entry.lsp.symbolic_name;
  if (lsp.delegate) fresh.offered = std::move(entry.offered);
  Objects intended;
  for (const pcep::Object& object : report.objects) {
    const auto* metric = object.As<pcep::Metric>();
    if (metric != nullptr && metric->type == kMdd && !metric->bound) {
      fresh.actual_mdd = fresh.actual_mdd.value_or(metric->value);
    } else if (const auto* ero = object.As<pcep::Ero>()) {
      if (!ero->subobjects.empty()) fresh.paths.push_back(*ero);
    } else if (object.As<pcep::Association>() != nullptr) {
      fresh.associations.push_back(object);
    } else if (object.As<pcep::Rro>() != nullptr) {
      if (const auto* delay = FindMetric(intended, pcep::metric_types::kDelay, false)) {
        fresh.actual_delay = delay->value;
      }
      std::erase_if(intended, IsConstraint);  // RFC 8231 6.1: those were the actual attributes
    } else {
      intended.push_back(object);
    }
  }
  const auto* srp = report.First<pcep::Srp>();
  fresh.demand = context_.DemandOf(srp != nullptr ? srp->path_setup_type : std::nullopt, intended);
  fresh.wanted = std::move(intended);
  // An answer to our own request only repeats the constraints that we sent.
  fresh.new_terms = entry.lsp.delegate && (srp == nullptr || srp->srp_id == 0) &&
                    fresh.demand.constraints != entry.demand.constraints;
  if (lsp.identifiers) {
    fresh.demand.source = lsp.identifiers->sender;
    fresh.demand.destination = lsp.identifiers->endpoint;
  }
  for (const pcep::Object& object : fresh.associations) {
    const auto& association = *object.As<pcep::Association>();
    if (!association.policy_id) continue;
    fresh.demand.source = association.source;
    fresh.demand.destination = association.policy_id->endpoint;
  }
  entry = std::move(fresh);
  context_.log("report " + Summary(entry));
  RepairIfNeeded(entry);
}

void Lsps::Reconsider() {
  std::erase_if(entries_, [&](const auto& item) {
    return !context_.terms.Supports(item.second.demand.setup_type);
  });
  for (auto& [plsp_id, entry] : entries_) {
    const Demand now = context_.DemandOf(entry.demand.setup_type, entry.wanted);
    entry.demand.msd = now.msd;
    entry.demand.paths = now.paths;
    entry.lsp.delegate &= context_.terms.update;
    entry.offered.clear();
    RepairIfNeeded(entry);
  }
}

void Lsps::RepairIfNeeded(Entry& entry) {
  if (!synchronized_ || !entry.lsp.delegate || !entry.lsp.administrative) return;
  const pcep::Metric* bound = FindMetric(entry.demand.constraints, kMdd, true);
  const pcep::Metric* most = FindMetric(entry.demand.constraints, pcep::metric_types::kDelay, true);
  std::string why;
  if (entry.paths.empty()) {
    why = "it has no path";
  } else if (entry.lsp.operational == pcep::OperationalState::kDown) {
    why = "it is down";
  } else if (bound != nullptr && entry.actual_mdd > bound->value) {
    why =
        fmt::format("its delay difference of {} us exceeds {} us", *entry.actual_mdd, bound->value);
  } else if (most != nullptr && entry.actual_delay > most->value) {
    why = fmt::format("its delay of {} us exceeds {} us", *entry.actual_delay, most->value);
  } else if (std::exchange(entry.new_terms, false)) {
    why = "its constraints changed";
  } else {
    return;
  }
  const Plan plan = context_.planner.Paths(entry.demand);
  const bool repeat = !plan.routes.empty() && PathObjects(entry.demand, plan) == entry.offered;
  context_.log(fmt::format("computing for {}, since {}{}", entry.lsp.symbolic_name.value_or("?"),
                           why,
                           plan.routes.empty() ? ": no path, " + plan.reason
                           : repeat            ? ": nothing new"
                                               : ""));
  if (!plan.routes.empty() && !repeat) SendUpdate(entry, plan);
}

Objects Lsps::PathObjects(const Demand& demand, const Plan& plan) const {
  Objects objects;
  uint32_t path_id = 0;
  for (const Route& route : plan.routes) {
    if (plan.routes.size() > 1) objects.emplace_back(pcep::PathAttrib{.path_id = ++path_id});
    objects.emplace_back(pcep::Ero{context_.planner.Hops(demand, route)});
  }
  return objects;
}

void Lsps::SendUpdate(Entry& entry, const Plan& plan) {
  entry.offered = PathObjects(entry.demand, plan);
  Objects objects = entry.associations;
  objects.emplace_back(
      pcep::Lsp{.plsp_id = entry.lsp.plsp_id, .delegate = true, .administrative = true},
      pcep::kMandatory);
  context_.log(fmt::format("update {}: {}", entry.lsp.symbolic_name.value_or("?"),
                           context_.planner.Describe(plan.routes)));
  SendPaths(pcep::MessageType::kPcUpd, std::move(objects), entry.demand, plan);
}

// RFC 8231 6.2: a request carries every parameter that the LSP is to have.
void Lsps::SendPaths(pcep::MessageType type, Objects objects, const Demand& demand,
                     const Plan& plan) {
  objects.emplace_back(pcep::Srp{.srp_id = ++srp_id_, .path_setup_type = demand.setup_type},
                       pcep::kMandatory);
  std::ranges::move(PathObjects(demand, plan), std::back_inserter(objects));
  std::ranges::copy(demand.constraints, std::back_inserter(objects));
  if (plan.routes.size() > 1 && FindMetric(demand.constraints, kMdd, true) != nullptr) {
    objects.emplace_back(pcep::Metric{
        .type = kMdd, .value = *context_.planner.Evaluate(kMdd, plan.routes), .computed = true});
  }
  Arrange(type == pcep::MessageType::kPcUpd ? pcep::UnitKind::kUpdate : pcep::UnitKind::kInitiate,
          objects, pcep::Order::kPublished);
  context_.send({type, std::move(objects)});
}

Outcome Lsps::Initiate(const Creation& creation) {
  const Terms& terms = context_.terms;
  Demand demand = creation.demand;
  if (!terms.initiate || !terms.Supports(demand.setup_type)) {
    return std::unexpected("the session has only: " + terms.ToString());
  }
  const bool policy = terms.sr_policy && demand.setup_type != pcep::PathSetupType::kRsvpTe;
  if (policy != creation.color.has_value()) {  // RFC 9862 4
    return std::unexpected(policy ? "an SR Policy needs a color" : "a color needs an SR Policy");
  }
  demand.msd = terms.Msd(demand.setup_type);
  demand.paths = std::min(demand.paths, terms.max_paths);
  const Plan plan = context_.planner.Paths(demand);
  if (plan.routes.empty()) return std::unexpected("no path, " + plan.reason);

  pcep::Lsp lsp{.delegate = true, .administrative = true, .symbolic_name = creation.name};
  if (creation.binding_label) lsp.bindings.push_back({.label = *creation.binding_label});
  Objects objects = {{lsp, pcep::kMandatory},
                     {pcep::EndPoints{demand.source, demand.destination}, pcep::kMandatory}};
  if (policy) {
    objects.emplace_back(
        pcep::Association{.type = pcep::association_types::kSrPolicy,
                          .id = 1,
                          .source = demand.source,
                          .policy_id = {{*creation.color, demand.destination}},
                          .policy_name = creation.name,
                          .candidate_path_id = {{.protocol_origin = pcep::protocol_origins::kPcep,
                                                 .originator = context_.planner.pce_id,
                                                 .discriminator = pcep::StableHash(creation.name)}},
                          .preference = creation.preference});
  }
  context_.log(
      fmt::format("initiate {}: {}", creation.name, context_.planner.Describe(plan.routes)));
  SendPaths(pcep::MessageType::kPcInitiate, std::move(objects), demand, plan);
  return {};
}

Outcome Lsps::Update(const std::string& name, const Objects& extra, std::optional<size_t> paths) {
  Entry* entry = Find(name);
  if (entry == nullptr || !entry->lsp.delegate) return std::unexpected("not delegated to us");
  Demand demand = entry->demand;
  demand.constraints.insert(demand.constraints.begin(), extra.begin(), extra.end());
  demand.paths = std::min(paths.value_or(demand.paths), context_.terms.max_paths);
  const Plan plan = context_.planner.Paths(demand);
  if (plan.routes.empty()) return std::unexpected("no path, " + plan.reason);
  SendUpdate(*entry, plan);
  return {};
}

Outcome Lsps::Remove(const std::string& name) {
  const Entry* entry = Find(name);
  if (entry == nullptr || !entry->lsp.create) return std::unexpected("not created by a PCE");
  context_.log("remove " + name);
  const pcep::Srp srp{
      .srp_id = ++srp_id_, .remove = true, .path_setup_type = entry->demand.setup_type};
  const pcep::Lsp lsp{.plsp_id = entry->lsp.plsp_id, .delegate = true};
  context_.send(
      {pcep::MessageType::kPcInitiate, {{srp, pcep::kMandatory}, {lsp, pcep::kMandatory}}});
  return {};
}

void Lsps::Show() const {
  for (const auto& [plsp_id, entry] : entries_) context_.log("lsp " + Summary(entry));
}

Lsps::Entry* Lsps::Find(const std::string& name) {
  for (auto& [plsp_id, entry] : entries_) {
    if (entry.lsp.symbolic_name == name) return &entry;
  }
  return nullptr;
}

std::string Lsps::Summary(const Entry& entry) {
  constexpr std::array<std::string_view, 8> kStates = {
      "down", "up", "active", "going down", "going up", "state 5", "state 6", "state 7"};
  const pcep::Lsp& lsp = entry.lsp;
  std::string text = fmt::format("{}: {}", lsp.symbolic_name.value_or("?"),
                                 kStates[static_cast<size_t>(lsp.operational) % kStates.size()]);
  if (lsp.error_code) text += fmt::format(" ({})", Describe(*lsp.error_code));
  if (lsp.delegate) text += ", delegated";
  if (lsp.create) text += ", PCE-initiated";
  for (const pcep::Ero& path : entry.paths) {
    std::vector<std::string> hops;
    std::ranges::transform(path.subobjects, std::back_inserter(hops), HopText);
    text += fmt::format(", [{}]", fmt::join(hops, " "));
  }
  if (entry.actual_delay) text += fmt::format(", delay {} us", *entry.actual_delay);
  if (entry.actual_mdd) text += fmt::format(", delay difference {} us", *entry.actual_mdd);
  return text;
}

}  // namespace lab
