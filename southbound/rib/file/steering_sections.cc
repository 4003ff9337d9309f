#include "southbound/rib/file/steering_sections.h"

#include <fmt/format.h>

#include <algorithm>

namespace pcc::rib {
namespace {

// The agent's limit.
constexpr int kMostPolicyGroups = 4096;

bool IsLoopback(const Address& address) {
  return address.ipv6() ? address == Address::Parse("::1") : address.bytes[0] == 127;
}

Verdict AddBgp(const v1::RibFile::Bgp& given, BgpSettings& bgp) {
  for (const std::string& text : given.allow()) bgp.allow.push_back(*Prefix::Parse(text));
  if (!given.bmp_listen().empty()) {
    bgp.listen = ListenAddress::Parse(given.bmp_listen());
    if (!bgp.listen) {
      return Mistake{"bmp_listen",
                     "expected an address and a port, such as 127.0.0.1:11019 or [::1]:11019"};
    }
    if (!IsLoopback(bgp.listen->address) && bgp.allow.empty()) {
      return Mistake{"bmp_listen",
                     "is not a loopback address, so `allow` must list the sources: whoever "
                     "connects can steer traffic"};
    }
  }
  if (given.has_restart_hold()) bgp.restart_hold = HoldTime(true, given.restart_hold());
  if (given.has_withdraw_delay()) bgp.withdraw_delay = HoldTime(true, given.withdraw_delay());
  if (given.has_on_demand_hold()) bgp.on_demand_hold = HoldTime(true, given.on_demand_hold());
  if (given.has_idle_timeout()) bgp.idle_timeout = HoldTime(true, given.idle_timeout());
  if (bgp.idle_timeout.count() <= 0) return Mistake{"idle_timeout", "must be at least 1ms"};
  if (given.has_max_on_demand()) bgp.max_on_demand = given.max_on_demand();
  if (given.has_max_routes()) bgp.max_routes = given.max_routes();
  if (given.has_max_feeds()) bgp.max_feeds = given.max_feeds();
  bgp.require_agreement = given.require_agreement();
  return std::nullopt;
}

Verdict AddGroup(uint32_t id, const std::string& source, v1::Capabilities& capabilities) {
  if (std::ranges::count(capabilities.policy_groups(), id, &v1::PolicyGroup::id) != 0) {
    return std::nullopt;
  }
  if (capabilities.policy_groups_size() == kMostPolicyGroups) {
    return Mistake{"", fmt::format("more than {} policy associations", kMostPolicyGroups)};
  }
  v1::PolicyGroup& group = *capabilities.add_policy_groups();
  group.set_id(id);
  group.set_source(source);
  return std::nullopt;
}

Verdict AddTemplate(const v1::RibFile::Template& given, Settings& settings) {
  Templates& templates = settings.templates;
  const auto taken = [&](const char* key, const std::string& what, size_t other) {
    return Mistake{key, fmt::format("{} is already that of the template \"{:.60}\"", what,
                                    templates.all[other].given.name())};
  };
  if (std::ranges::any_of(templates.all, [&](const Template& other) {
        return other.given.name() == given.name();
      })) {
    return Mistake{"name", fmt::format("duplicate template \"{:.60}\"", given.name())};
  }
  if (given.setup_type() == v1::SETUP_TYPE_RSVP_TE) {
    return Mistake{"setup_type", "a policy is sr_mpls or srv6"};
  }
  if (given.binding_sid().value_case() != v1::BindingSid::VALUE_NOT_SET) {
    return Mistake{"binding_sid", "can only be auto, as each policy needs one of its own"};
  }
  const size_t place = templates.all.size();
  templates.all.push_back(
      {given, given.has_probe() ? settings.probes.Make(given.probe()) : nullptr});
  for (const uint32_t color : given.on_demand_colors()) {
    if (color == 0) return Mistake{"on_demand_colors", "a color may not be 0"};
    const auto [holder, added] = templates.by_color.emplace(color, place);
    if (!added) return taken("on_demand_colors", std::to_string(color), holder->second);
  }
  const uint32_t id = given.association_id();
  if (given.default_() || (id == 0 && given.on_demand_colors().empty())) {
    if (templates.fallback) return taken("", "the role of default", *templates.fallback);
    templates.fallback = place;
  }
  if (id == 0) {
    if (given.association_source().empty()) return std::nullopt;
    return Mistake{"association_source", "needs association_id"};
  }
  const auto [holder, added] = templates.by_group.emplace(id, place);
  if (!added) return taken("association_id", std::to_string(id), holder->second);
  return AddGroup(id, given.association_source(), *settings.file.mutable_capabilities());
}

}  // namespace

Verdict AddSteeringSections(Settings& settings) {
  v1::RibFile& file = settings.file;
  if (!file.capabilities().policy_groups().empty()) {
    return Mistake{"capabilities.policy_groups", "follows from the templates' association_id"};
  }
  if (Verdict verdict = AddBgp(file.bgp(), settings.bgp)) return std::move(*verdict).Under("bgp");
  for (const std::string& text : {file.router().ipv4(), file.router().ipv6()}) {
    if (const auto address = Address::Parse(text)) settings.bgp.own_addresses.push_back(*address);
  }
  for (int i = 0; i < file.templates_size(); ++i) {
    Verdict verdict = AddTemplate(file.templates(i), settings);
    if (verdict) return std::move(*verdict).Under("templates", i);
  }
  for (int i = 0; i < file.templates_size(); ++i) {
    Verdict verdict = AddPolicyGroup(file.templates(i).associations(), file);
    if (verdict) return std::move(*verdict).Under("templates", i);
  }
  return std::nullopt;
}

Verdict AddPolicyGroup(const google::protobuf::RepeatedPtrField<v1::Association>& associations,
                       v1::RibFile& file) {
  if (std::ranges::count_if(associations, &v1::Association::has_policy) > 1) {
    return Mistake{"associations", "a path has one policy association at most"};
  }
  const auto group = std::ranges::find_if(associations, &v1::Association::has_policy);
  return group == associations.end()
             ? std::nullopt
             : AddGroup(group->id(), group->source(), *file.mutable_capabilities());
}

}  // namespace pcc::rib
