#include "southbound/rib/policy/probing.h"

namespace pcc::rib {

SharedProbe Probing::SettingsFor(const PolicyKey& policy, const Intent& intent,
                                 const v1::Update& update) const {
  if (prober_ == nullptr || !settings_.probes.any() || !prober_->probes() || intent.admin_down ||
      update.admin_down() || intent.setup_type == v1::SETUP_TYPE_RSVP_TE) {
    return nullptr;
  }
  const Template* from = settings_.templates.Of(policy, intent, update.policy_group().id());
  return settings_.probes.Find(policy, from != nullptr ? from->probe : nullptr);
}

bool Probing::Describe(const Intent& intent, const v1::Update& update, ProbedLsp& lsp) const {
  const auto parse = [](const std::string& text) {
    return Address::Parse(text).value_or(Address{});
  };
  v1::Lsp given;
  given.ParseFromString(intent.lsp);
  lsp.endpoint = parse(given.destination().empty() ? given.endpoint() : given.destination());
  const Address ipv4 = parse(settings_.file.router().ipv4());
  const Address ipv6 = parse(settings_.file.router().ipv6());
  const Address named = parse(given.source());
  // A probe is of the endpoint's family, if the router has an address in that.
  const Address& own = lsp.endpoint.ipv6() ? ipv6 : ipv4;
  const Address& other = lsp.endpoint.ipv6() ? ipv4 : ipv6;
  lsp.source = named.size == lsp.endpoint.size ? named : own.size != 0 ? own : other;
  lsp.ipv6_source = named.ipv6() ? named : ipv6;

  bool resolved = true;
  for (const v1::Path& path : update.paths()) {
    if (path.segments().empty() || (path.has_weight() && path.weight() == 0)) continue;
    std::vector<Sid> sids;
    for (const v1::Segment& segment : path.segments()) {
      if (const auto sid = settings_.sids.Resolve(segment, intent.setup_type)) sids.push_back(*sid);
    }
    if (std::cmp_equal(sids.size(), path.segments_size())) {
      lsp.lists.push_back(std::move(sids));
    } else {
      resolved = false;
    }
  }
  return resolved;
}

SharedProbe Probing::Watch(const Entry& entry, const v1::Update& update) {
  SharedProbe probe = SettingsFor(*entry.policy->key, entry.intent, update);
  if (!probe) {
    Unwatch(entry);
    return nullptr;
  }
  ProbedLsp lsp{.name = entry.name, .settings = probe};
  Describe(entry.intent, update, lsp);
  prober_->Watch(lsp);
  return probe;
}

void Probing::Unwatch(const Entry& entry) {
  if (prober_ != nullptr) prober_->Unwatch(entry.name);
}

void Probing::Reinstate(const Entry& entry) {
  if (prober_ != nullptr) prober_->Reinstate(entry.name);
}

Prober::Reading Probing::Annotate(const Entry& entry, const ProbeSettings& probe,
                                  std::span<const Sid> list, v1::Path& path) const {
  Prober::Reading reading = prober_->Read(entry.name, list);
  path.mutable_probe()->set_liveness(reading.liveness);
  path.mutable_probe()->set_loss_percent(reading.loss_percent);
  if (reading.delay_us) path.set_delay_us(*reading.delay_us);
  if (probe.report_only) reading.liveness = v1::LIVENESS_UP;
  return reading;
}

Prober::Reading Probing::Try(std::string_view name, const PolicyKey& policy, const Intent& intent,
                             const v1::Update& update, bool anew) {
  ProbedLsp lsp{.name = name, .settings = SettingsFor(policy, intent, update)};
  // The Validator refuses what cannot be resolved, and names the cause.
  if (!lsp.settings || lsp.settings->report_only || !Describe(intent, update, lsp) ||
      lsp.lists.empty()) {
    return {.liveness = v1::LIVENESS_UP};
  }
  return prober_->Try(lsp, anew);
}

}  // namespace pcc::rib
