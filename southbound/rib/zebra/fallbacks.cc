#include "southbound/rib/zebra/fallbacks.h"

namespace pcc::rib::zebra {

void Fallbacks::Add(const Key& key) {
  if (!out_.release().freezes_fallbacks) return;
  const auto [colors, first] = down_.try_emplace(key.endpoint);
  const auto [color, added] = colors->second.try_emplace(key.color);
  // The route may have changed since the policy went down. zebra answers a new watch at once.
  if (first) {
    out_.WatchRoute(key.endpoint, true);
  } else if (added) {
    MakeDue(key.endpoint, *color);
  }
}

void Fallbacks::Remove(const Key& key) {
  const auto colors = down_.find(key.endpoint);
  if (colors == down_.end()) return;
  colors->second.erase(key.color);
  if (!colors->second.empty()) return;
  down_.erase(colors);
  out_.WatchRoute(key.endpoint, false);
}

void Fallbacks::MakeDue(const Address& endpoint, Colors::value_type& color) {
  if (!std::exchange(color.second, true)) {
    families_[endpoint.ipv6()].due.push_back({color.first, endpoint});
  }
}

void Fallbacks::OnRouteChanged(const Address& endpoint) {
  const auto colors = down_.find(endpoint);
  if (colors == down_.end()) return;
  for (auto& color : colors->second) MakeDue(endpoint, color);
}

void Fallbacks::OnLabelChanged(Label label) {
  for (const bool ipv6 : {false, true}) {
    Family& family = families_[ipv6];
    family.stuck = false;
    if (family.label != label) continue;
    // zebra may have lost the label before it read the refreshes, which then did nothing.
    family.label.reset();
    for (const auto& [endpoint, colors] : down_) {
      if (endpoint.ipv6() == ipv6) OnRouteChanged(endpoint);
    }
  }
}

// If no policy's label resolves, the kernel's are tried one after another.
std::optional<Label> Fallbacks::FindLabel(bool ipv6) {
  if (const auto label = first_labels_.AnyUp(ipv6)) return label;
  for (const Label label : kernel_.Labels(ipv6)) {
    if (first_labels_.Probe({label, ipv6}) != FirstLabels::State::kDown) break;
  }
  return std::nullopt;
}

void Fallbacks::Work(int quota) {
  for (const bool ipv6 : {false, true}) {
    Family& family = families_[ipv6];
    if (!family.has_work()) continue;
    if (!family.label || first_labels_.Probe({*family.label, ipv6}) != FirstLabels::State::kUp) {
      family.label = FindLabel(ipv6);
    }
    family.stuck = !family.label;
    for (; quota > 0 && family.has_work(); --quota, family.due.pop_front()) {
      const Key& key = family.due.front();
      const auto colors = down_.find(key.endpoint);
      if (colors == down_.end()) continue;
      const auto color = colors->second.find(key.color);
      if (color == colors->second.end() || !std::exchange(color->second, false)) continue;
      out_.SetPolicy(key, kName, {.labels = {*family.label}});
      out_.Join();
      out_.DeletePolicy(key);
    }
  }
}

void Fallbacks::Reset() {
  down_.clear();
  families_ = {};
}

}  // namespace pcc::rib::zebra
