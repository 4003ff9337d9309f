#include "southbound/rib/file/planner.h"

#include <absl/container/flat_hash_set.h>
#include <fmt/format.h>

#include <algorithm>
#include <tuple>

#include "southbound/rib/file/checks.h"
#include "southbound/rib/file/steering_sections.h"

namespace pcc::rib {
namespace {

constexpr int kMostConfiguredPaths = 254;
// Leaves room in one message to the agent for a PCE's paths and a checkpoint.
constexpr size_t kLargestConfiguredLsp = 256 << 10;
constexpr size_t kMostLabelWarnings = 10;

class Planner {
 public:
  // Policies and LSPs wait as bytes for the capabilities, which may come later in the file.
  loader::ListSink Sink() {
    return [this](const google::protobuf::Message& item) {
      const bool policy = item.GetDescriptor() == v1::RibFile::Policy::descriptor();
      if (!policy && item.GetDescriptor() != v1::RibFile::Tunnel::descriptor()) return false;
      (policy ? policies_ : tunnels_).push_back(item.SerializeAsString());
      return true;
    };
  }

  v1::RibFile& file() { return plan_.settings.file; }

  std::expected<Plan, loader::Error> Finish(
      const std::expected<loader::Document, loader::Error>& document) {
    if (!document) return std::unexpected(document.error());
    Verdict verdict = AddSettings();
    if (!verdict) verdict = AddAll<v1::RibFile::Policy>("policies", policies_);
    if (!verdict) verdict = AddAll<v1::RibFile::Tunnel>("lsps", tunnels_);
    if (verdict) return std::unexpected(document->ErrorAt(verdict->key, verdict->reason));
    if (unsafe_labels_ > kMostLabelWarnings) {
      plan_.warnings.push_back(fmt::format("{} more binding labels are inside the SRGB or the SRLB",
                                           unsafe_labels_ - kMostLabelWarnings));
    }
    Templates& templates = plan_.settings.templates;
    if (!templates.all.empty()) templates.named = plan_.policies;
    return std::move(plan_);
  }

 private:
  Verdict AddSettings() {
    if (Verdict verdict = CheckValues(file())) return verdict;
    if (file().router().ipv4().empty() && file().router().ipv6().empty()) {
      return Mistake{"router", "needs ipv4 or ipv6"};
    }
    const auto& routing = file().segment_routing();
    if (!routing.binding_prefix().empty() && !routing.binding_prefix().contains(':')) {
      return Mistake{"segment_routing.binding_prefix", "expected an IPv6 prefix"};
    }
    SidDatabase& sids = plan_.settings.sids = SidDatabase(routing);
    if (const char* block = sids.BlockOf(BindingLabelsOf(routing))) {
      plan_.warnings.push_back(fmt::format(
          "segment_routing.binding_labels overlaps the {}, whose labels the IGP may take", block));
    }
    for (int i = 0; i < routing.sids_size(); ++i) {
      if (const auto added = sids.Add(routing.sids(i)); !added) {
        return Mistake{"", added.error().reason}.Under("segment_routing.sids", i);
      }
    }
    if (file().has_probe()) plan_.settings.probes.SetDefault(file().probe());
    if (Verdict verdict = AddSteeringSections(plan_.settings)) return verdict;
    if (Verdict verdict = CheckSimulation()) return verdict;
    return AddSteering();
  }

  Verdict CheckSimulation() {
    const SidDatabase& sids = plan_.settings.sids;
    const auto& memory = file().memory();
    for (int i = 0; i < memory.unreachable_size(); ++i) {
      if (const auto sid = sids.ValueOf(memory.unreachable(i)); !sid) {
        return Mistake{"", sid.error().reason}.Under("memory.unreachable", i);
      }
    }
    absl::flat_hash_set<std::pair<bool, std::vector<Sid>>> seen;
    for (int i = 0; i < memory.delays_size(); ++i) {
      const auto& delay = memory.delays(i);
      std::vector<Sid> list;
      for (int j = 0; j < std::max(1, delay.segments_size()); ++j) {
        const auto sid = sids.ValueOf(delay.has_segment() ? delay.segment() : delay.segments(j));
        if (!sid) return Mistake{"", sid.error().reason}.Under("memory.delays", i);
        list.push_back(*sid);
      }
      if (!seen.emplace(delay.has_segment(), std::move(list)).second) {
        return Mistake{"", "duplicate delay"}.Under("memory.delays", i);
      }
    }
    return std::nullopt;
  }

  Verdict AddSteering() {
    absl::flat_hash_set<Prefix> steered;
    absl::flat_hash_map<PolicyKey, std::vector<Prefix>> by_policy;
    for (int i = 0; i < file().steering_size(); ++i) {
      const auto& rule = file().steering(i);
      const Address endpoint = Address::Parse(rule.endpoint()).value_or(Address{});
      std::vector<Prefix>& prefixes = by_policy[{endpoint, rule.color(), rule.lsp()}];
      const size_t earlier = prefixes.size();
      for (const std::string& text : rule.prefixes()) prefixes.push_back(*Prefix::Parse(text));
      if (rule.steer_endpoint()) prefixes.push_back({endpoint, endpoint.bits()});
      for (const Prefix& prefix : std::span(prefixes).subspan(earlier)) {
        if (steered.insert(prefix).second) continue;
        return Mistake{"", prefix.ToString() + " is steered twice"}.Under("steering", i);
      }
    }
    for (auto& [policy, prefixes] : by_policy) {
      if (prefixes.empty()) continue;
      plan_.settings.steering[policy] = std::make_shared<std::vector<Prefix>>(std::move(prefixes));
    }
    auto ipv6 = std::make_shared<absl::flat_hash_set<Prefix>>();
    for (const Prefix& prefix : steered) {
      if (prefix.address.ipv6()) ipv6->insert(prefix);
    }
    plan_.settings.steered_ipv6 = std::move(ipv6);
    // Unlike clearing, this frees the rules.
    google::protobuf::RepeatedPtrField<v1::RibFile::Steering>().Swap(file().mutable_steering());
    return std::nullopt;
  }

  template <typename Item>
  Verdict AddAll(const char* key, std::deque<std::string>& items) {
    Item item;
    for (int i = 0; !items.empty(); ++i, items.pop_front()) {
      item.ParseFromString(items.front());
      Verdict verdict = CheckValues(item);
      if (!verdict) verdict = Add(item);
      if (verdict) return std::move(*verdict).Under(key, i);
    }
    return std::nullopt;
  }

  Verdict Add(v1::RibFile::Policy& policy) {
    if (!policy_names_.insert(policy.name()).second) {
      return Mistake{"name", fmt::format("duplicate policy \"{:.60}\"", policy.name())};
    }
    const PolicyKey key{*Address::Parse(policy.endpoint()), policy.color()};
    if (!policy_keys_.emplace(key.endpoint, key.color).second) {
      return Mistake{"", "duplicate policy: an earlier one is also " + key.ToString()};
    }
    if (Verdict verdict = Reserve(policy.binding_sid(), key)) return verdict;
    if (policy.has_probe()) plan_.settings.probes.Set(key, policy.probe());
    absl::flat_hash_set<std::tuple<uint32_t, uint32_t, std::array<uint8_t, 16>, uint32_t>> ids;
    for (int i = 0; i < policy.candidate_paths_size(); ++i) {
      Verdict verdict = AddCandidate(policy, *policy.mutable_candidate_paths(i));
      if (!verdict) {
        const Candidacy& added = plan_.lsps.back().intent.candidacy;
        if (ids.emplace(added.origin, added.originator_asn, added.originator, added.discriminator)
                .second) {
          continue;
        }
        verdict = Mistake{"discriminator", "is that of another path of this policy; set another"};
      }
      return std::move(*verdict).Under("candidate_paths", i);
    }
    return std::nullopt;
  }

  Verdict AddCandidate(const v1::RibFile::Policy& policy, v1::RibFile::Candidate& candidate) {
    if (candidate.has_dynamic() == !candidate.segment_lists().empty()) {
      return Mistake{"", "needs either dynamic (which may be {}) or segment_lists"};
    }
    v1::Lsp lsp;
    lsp.set_name(policy.name() + "/" + candidate.name());
    lsp.set_source(policy.source());
    lsp.set_endpoint(policy.endpoint());
    lsp.set_color(policy.color());
    v1::CandidatePath& path = *lsp.mutable_candidate_path();
    path.set_policy_name(policy.name());
    path.set_name(candidate.name());
    path.set_preference(candidate.has_preference() ? candidate.preference() : 100);
    path.set_protocol_origin(candidate.has_protocol_origin() ? candidate.protocol_origin()
                                                             : kOriginConfiguration);
    path.set_originator_asn(candidate.originator_asn());
    path.set_originator(candidate.originator());
    path.set_discriminator(candidate.has_discriminator() ? candidate.discriminator()
                                                         : StableHash(candidate.name()));
    if (policy.has_priority()) path.set_priority(policy.priority());
    path.set_explicit_null(policy.explicit_null());
    path.set_drop_upon_invalid(policy.drop_upon_invalid());
    if (policy.admin_down()) candidate.set_admin_down(true);
    if (candidate.setup_type() == v1::SETUP_TYPE_UNSPECIFIED) {
      candidate.set_setup_type(policy.setup_type());
    }
    if (!candidate.has_binding_sid() && policy.has_binding_sid()) {
      *candidate.mutable_binding_sid() = policy.binding_sid();
    }
    return AddLsp(lsp, candidate);
  }

  Verdict Add(v1::RibFile::Tunnel& tunnel) {
    if (tunnel.has_dynamic() + !tunnel.segment_lists().empty() + !tunnel.hops().empty() != 1) {
      return Mistake{"", "needs one of dynamic (which may be {}), segment_lists and hops"};
    }
    if (!tunnel.hops().empty()) {
      if (tunnel.setup_type() != v1::SETUP_TYPE_UNSPECIFIED &&
          tunnel.setup_type() != v1::SETUP_TYPE_RSVP_TE) {
        return Mistake{"hops", "is for RSVP-TE; an SR path has segment_lists"};
      }
      tunnel.set_setup_type(v1::SETUP_TYPE_RSVP_TE);
      tunnel.add_segment_lists()->mutable_segments()->Swap(tunnel.mutable_hops());
    }
    v1::Lsp lsp;
    lsp.set_name(tunnel.name());
    lsp.set_source(tunnel.source());
    lsp.set_endpoint(tunnel.endpoint());
    if (tunnel.has_color()) lsp.set_color(tunnel.color());
    if (Verdict verdict = AddLsp(lsp, tunnel); verdict || !tunnel.has_probe()) return verdict;
    if (lsp.setup_type() == v1::SETUP_TYPE_RSVP_TE) return Mistake{"probe", "is only for SR paths"};
    plan_.settings.probes.Set(plan_.lsps.back().policy, tunnel.probe());
    return std::nullopt;
  }

  // Completes `lsp` from the fields that a Candidate and a Tunnel share.
  template <typename Source>
  Verdict AddLsp(v1::Lsp& lsp, Source& source) {
    if (!plan_.names.insert(lsp.name()).second) {
      return Mistake{"name", fmt::format("duplicate name \"{:.60}\"", lsp.name())};
    }
    if (source.has_dynamic() && source.has_constraints()) {
      return Mistake{"constraints", "a dynamic path has its constraints under dynamic"};
    }
    lsp.set_dynamic(source.has_dynamic());
    lsp.set_delegate(source.has_delegate() ? source.delegate() : source.has_dynamic());
    const v1::Constraints& constraints = lsp.dynamic() ? source.dynamic() : source.constraints();
    if (constraints.ByteSizeLong() != 0) *lsp.mutable_constraints() = constraints;
    if (Verdict verdict = AddPolicyGroup(source.associations(), file())) return verdict;
    lsp.mutable_associations()->Swap(source.mutable_associations());
    lsp.set_admin_down(source.admin_down());
    lsp.set_setup_type(source.setup_type());

    v1::Update configured;
    configured.mutable_paths()->Swap(source.mutable_segment_lists());
    if (Verdict verdict = SettleSetupType(lsp, configured)) return verdict;
    if (source.has_binding_sid()) *configured.add_binding_sids() = source.binding_sid();

    auto placed = MakeIntent(lsp);
    if (!placed) return Mistake{"", placed.error().reason};
    placed->intent.paths = configured.SerializeAsString();
    placed->intent.binds = source.has_binding_sid();
    if (placed->intent.lsp.size() + placed->intent.paths.size() > kLargestConfiguredLsp) {
      return Mistake{"", fmt::format("takes more than {} bytes", kLargestConfiguredLsp)};
    }
    if (Verdict verdict = Reserve(source.binding_sid(), placed->policy)) return verdict;
    if (placed->policy.lsp.empty()) plan_.policies.insert(placed->policy);
    plan_.lsps.push_back(std::move(*placed));
    return std::nullopt;
  }

  Verdict SettleSetupType(v1::Lsp& lsp, v1::Update& configured) {
    if (configured.paths_size() > kMostConfiguredPaths) {
      return Mistake{"segment_lists", fmt::format("more than {} lists", kMostConfiguredPaths)};
    }
    absl::flat_hash_set<uint32_t> ids;
    for (int i = 0; i < configured.paths_size(); ++i) {
      v1::Path& path = *configured.mutable_paths(i);
      if (path.id() != 0 && !ids.insert(path.id()).second) {
        return Mistake{"id", "duplicate path id"}.Under("segment_lists", i);
      }
      for (int j = 0; j < path.segments_size(); ++j) {
        v1::Segment& segment = *path.mutable_segments(j);
        if (lsp.setup_type() == v1::SETUP_TYPE_RSVP_TE && segment.has_sid()) {
          segment.set_address(std::string(segment.sid()));
        }
        const v1::SetupType own = SetupTypeOf(segment);
        if (lsp.setup_type() == v1::SETUP_TYPE_UNSPECIFIED) lsp.set_setup_type(own);
        if (own == v1::SETUP_TYPE_UNSPECIFIED || own == lsp.setup_type()) continue;
        return Mistake{"",
                       "labels, SRv6 SIDs and RSVP-TE hops cannot be mixed in one LSP, and "
                       "must agree with its setup_type"}
            .Under("segments", j)
            .Under("segment_lists", i);
      }
    }
    if (lsp.setup_type() == v1::SETUP_TYPE_UNSPECIFIED) lsp.set_setup_type(DefaultSetupType(lsp));
    if (lsp.setup_type() != v1::SETUP_TYPE_RSVP_TE) return std::nullopt;
    if (lsp.has_candidate_path()) {
      return Mistake{"", "a candidate path takes labels or SRv6 SIDs; RSVP-TE goes under lsps"};
    }
    if (configured.paths_size() > 1) return Mistake{"segment_lists", "RSVP-TE has one route"};
    return std::nullopt;
  }

  v1::SetupType DefaultSetupType(const v1::Lsp& lsp) {
    const v1::Capabilities& can = file().capabilities();
    if (can.has_srv6() && (lsp.endpoint().contains(':') || !can.has_sr_mpls())) {
      return v1::SETUP_TYPE_SRV6;
    }
    const bool only_rsvp = can.rsvp_te() && !can.has_sr_mpls() && !lsp.has_candidate_path();
    return only_rsvp ? v1::SETUP_TYPE_RSVP_TE : v1::SETUP_TYPE_SR_MPLS;
  }

  // RFC 9256 section 6.1: two policies never share a binding SID.
  Verdict Reserve(const v1::BindingSid& binding, const PolicyKey& owner) {
    if (binding.value_case() == v1::BindingSid::VALUE_NOT_SET) return std::nullopt;
    const Sid sid = binding.has_label() ? Sid(binding.label()) : *Address::Parse(binding.sid());
    if (binding.has_label() &&
        LabelRange::From(file().segment_routing().srgb()).Contains(binding.label())) {
      return Mistake{"binding_sid", ToString(sid) + " is inside the SRGB"};
    }
    const auto [reservation, added] = plan_.reserved.emplace(sid, owner);
    const char* block = plan_.settings.sids.BlockOf({binding.label(), binding.has_label()});
    if (added && block != nullptr && ++unsafe_labels_ <= kMostLabelWarnings) {
      plan_.warnings.push_back(
          fmt::format("{}: binding label {} is inside the {}, whose labels the IGP may take",
                      owner.ToString(), binding.label(), block));
    }
    const PolicyKey& holder = reservation->second;
    if (holder == owner) return std::nullopt;
    return Mistake{"binding_sid", ToString(sid) + " is already that of " + holder.ToString()};
  }

  Plan plan_;
  std::deque<std::string> policies_;
  std::deque<std::string> tunnels_;
  absl::flat_hash_set<std::string> policy_names_;
  absl::flat_hash_set<std::pair<Address, uint32_t>> policy_keys_;
  // How many of the binding labels are inside the SRGB or the SRLB.
  size_t unsafe_labels_ = 0;
};

}  // namespace

std::expected<Plan, loader::Error> LoadPlan(const std::string& path,
                                            std::optional<size_t> lsps_in_use) {
  Planner planner;
  const auto document = loader::LoadFile(
      path, planner.file(), {.regular_file_only = lsps_in_use.has_value()}, planner.Sink());
  if (document && document->empty()) {
    return std::unexpected(document->ErrorAt("", "the file is empty; it needs at least a router"));
  }
  auto plan = planner.Finish(document);
  if (plan && lsps_in_use > 0U && !document->Gives("policies") && !document->Gives("lsps")) {
    return std::unexpected(document->ErrorAt(
        "policies", "is missing or blank; to remove every LSP, write \"policies: []\""));
  }
  return plan;
}

std::expected<Plan, loader::Error> ParsePlan(std::string text) {
  Planner planner;
  return planner.Finish(
      loader::LoadText(std::move(text), planner.file(), "<text>", {}, planner.Sink()));
}

}  // namespace pcc::rib
