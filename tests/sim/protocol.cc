#include "tests/sim/protocol.h"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>

namespace pcc::sim {
namespace {

using pcep::PathSetupType;

// Beyond every hop of a route.
constexpr uint32_t kFirstNode = 0x800000;

bool Lists(const pcep::OpenTlvs& tlvs, PathSetupType type) {
  if (!tlvs.path_setup) return type == PathSetupType::kRsvpTe;
  return std::ranges::count(tlvs.path_setup->types, type) != 0;
}

uint32_t AssociationBits(const pcep::OpenTlvs& tlvs) {
  uint32_t bits = 0;
  if (!tlvs.association_types) return bits;
  for (const uint16_t type : *tlvs.association_types) bits |= type < 32 ? 1U << type : 0;
  return bits;
}

bool NamesAlgorithm(const std::vector<pcep::Subobject>& hops) {
  return std::ranges::any_of(hops, [](const pcep::Subobject& hop) {
    const auto* sr = std::get_if<pcep::SrSubobject>(&hop);
    const auto* srv6 = std::get_if<pcep::Srv6Subobject>(&hop);
    return (sr != nullptr && sr->algorithm) || (srv6 != nullptr && srv6->algorithm);
  });
}

const char* LspMisuse(const pcep::Lsp& lsp, const Terms& terms) {
  if (!terms.stateful) return "an LSP object";
  if (lsp.delegate && !terms.flags.update) return "delegation";
  if (lsp.db_version && !terms.flags.include_db_version) return "a database version";
  if (lsp.color && !terms.flags.color) return "the Color TLV";
  if (lsp.multipath && !terms.multipath) return "MULTIPATH-CAP";
  if (lsp.multipath && lsp.multipath->weight && !terms.weights) return "the weight flag";
  if (lsp.computation_priority && !terms.policy.computation_priority) return "a priority";
  if (lsp.explicit_null_policy && !terms.policy.explicit_null) return "explicit null";
  if (lsp.invalidation && !terms.policy.invalidation) return "invalidation";
  return nullptr;
}

const char* ObjectMisuse(const pcep::Object& object, const Terms& terms,
                         const Terms::Setup& setup) {
  if (const auto* lsp = object.As<pcep::Lsp>()) return LspMisuse(*lsp, terms);
  if (const auto* group = object.As<pcep::Association>()) {
    return terms.HasAssociation(group->type) ? nullptr : "an association type";
  }
  if (const auto* attrib = object.As<pcep::PathAttrib>()) {
    if (!terms.multipath) return "PATH-ATTRIB";
    return attrib->weight && !terms.weights ? "a weight" : nullptr;
  }
  if (const auto* metric = object.As<pcep::Metric>()) {
    const bool over = metric->type == pcep::metric_types::kSidDepth && setup.depth != 0 &&
                      metric->value > static_cast<float>(setup.depth);
    return over ? "a SID depth above the advertised one" : nullptr;
  }
  const auto* ero = object.As<pcep::Ero>();
  const auto* rro = object.As<pcep::Rro>();
  const auto* lspa = object.As<pcep::Lspa>();
  const bool algorithm = (ero != nullptr && NamesAlgorithm(ero->subobjects)) ||
                         (rro != nullptr && NamesAlgorithm(rro->subobjects)) ||
                         (lspa != nullptr && lspa->sr_algorithm);
  return algorithm && !setup.algorithm ? "SR-Algorithm" : nullptr;
}

pcep::Address HopAddress(uint32_t number, bool ipv6) {
  const pcep::Address ipv4 = pcep::Address::FromIpv4(0x0A000000 | number);
  if (!ipv6) return ipv4;
  std::array<uint8_t, 16> bytes = {0x20, 0x01, 0x0D, 0xB8};
  std::ranges::copy(ipv4.bytes(), bytes.begin() + 12);
  return pcep::Address::FromBytes(bytes);
}

uint32_t HopNumber(const pcep::Address& address) {
  return address.is_set() ? pcep::Address::FromBytes(address.bytes().last(4)).ipv4() & 0xFFFFFF : 0;
}

uint32_t HopNumber(const pcep::Subobject& hop) {
  if (const auto* sr = std::get_if<pcep::SrSubobject>(&hop)) return sr->label().value_or(0);
  if (const auto* srv6 = std::get_if<pcep::Srv6Subobject>(&hop)) return HopNumber(srv6->sid);
  const auto* prefix = std::get_if<pcep::PrefixSubobject>(&hop);
  return prefix != nullptr ? HopNumber(prefix->address) : 0;
}

uint64_t WithHop(uint64_t key, uint32_t hop) { return key * 1'000'003 + hop; }

std::string SketchTlvs(const pcep::OpenTlvs& tlvs) {
  const Terms own = Agree(tlvs, tlvs);
  std::string text;
  const std::pair<const char*, bool> flags[] = {
      {"stateful", own.stateful},
      {"U", own.flags.update},
      {"I", own.flags.instantiation},
      {"S", own.flags.include_db_version},
      {"D", own.flags.delta_sync},
      {"T", own.flags.triggered_resync},
      {"F", own.flags.triggered_initial_sync},
      {"color", own.flags.color},
      {"priority", own.policy.computation_priority},
      {"null", own.policy.explicit_null},
      {"drop", own.policy.invalidation},
      {"W", own.weights},
  };
  for (const auto& [name, on] : flags) text += on ? fmt::format(" {}", name) : "";
  for (size_t i = 0; i < own.setup.size(); ++i) {
    const Terms::Setup& setup = own.setup[i];
    if (setup.allowed)
      text += fmt::format(" pst{}/{}{}", i, setup.depth, setup.algorithm ? "A" : "");
  }
  if (tlvs.association_types)
    text += fmt::format(" assoc={}", fmt::join(*tlvs.association_types, ","));
  if (tlvs.multipath) text += fmt::format(" paths={}", tlvs.multipath->max_paths);
  if (tlvs.db_version) text += fmt::format(" v{}", *tlvs.db_version);
  return text;
}

std::string SketchLsp(const pcep::Lsp& lsp) {
  std::string text = fmt::format(" {} {} {}{}{}{}{} O={}", lsp.plsp_id,
                                 lsp.symbolic_name.value_or("-"), lsp.delegate ? "D" : "",
                                 lsp.sync ? "S" : "", lsp.remove ? "R" : "", lsp.create ? "C" : "",
                                 lsp.administrative ? "A" : "", static_cast<int>(lsp.operational));
  if (lsp.identifiers && lsp.identifiers->lsp_id != 0) {
    text += fmt::format(" instance={}", lsp.identifiers->lsp_id);
  }
  if (lsp.error_code) text += fmt::format(" error={}", static_cast<int>(*lsp.error_code));
  if (lsp.color) text += " color";
  if (lsp.multipath) text += fmt::format(" paths={}", lsp.multipath->max_paths);
  if (lsp.db_version) text += fmt::format(" v{}", *lsp.db_version);
  for (const pcep::Binding& binding : lsp.bindings) {
    text += fmt::format(" {}bsid={}", binding.remove ? "-" : "", binding.label);
  }
  return text;
}

std::string SketchDetail(const pcep::Object& object) {
  if (const auto* lsp = object.As<pcep::Lsp>()) return SketchLsp(*lsp);
  if (const auto* open = object.As<pcep::Open>()) {
    return (open->flags != 0 ? " R" : "") + SketchTlvs(open->tlvs);
  }
  if (const auto* note = object.As<pcep::Notification>()) {
    return fmt::format(" {}/{}", note->code.type, note->code.value) +
           (note->code == pcep::notifications::kOpenRefresh ? SketchTlvs(note->tlvs) : "");
  }
  if (const auto* srp = object.As<pcep::Srp>()) {
    return fmt::format(" {}{}{} pst{}", srp->srp_id, srp->remove ? " R" : "",
                       srp->control_request ? " C" : "",
                       static_cast<int>(SetupTypeOf({&object, 1})));
  }
  if (const auto* rp = object.As<pcep::Rp>()) {
    return fmt::format(" {} pst{}", rp->request_id, static_cast<int>(SetupTypeOf({&object, 1})));
  }
  if (const auto* ero = object.As<pcep::Ero>(); ero != nullptr && !ero->subobjects.empty()) {
    return fmt::format(" {}x{}{}", HopNumber(ero->subobjects[0]), ero->subobjects.size(),
                       NamesAlgorithm(ero->subobjects) ? "A" : "");
  }
  if (const auto* group = object.As<pcep::Association>()) {
    return fmt::format(" {}{}/{}", group->remove ? "-" : "", group->type, group->id);
  }
  if (const auto* metric = object.As<pcep::Metric>()) {
    return fmt::format(" {}{}{}", metric->type, metric->bound ? "<=" : "=", metric->value);
  }
  if (const auto* bandwidth = object.As<pcep::Bandwidth>()) {
    return fmt::format(" {}", 8 * bandwidth->bytes_per_second);
  }
  const auto* error = object.As<pcep::PcepError>();
  return error != nullptr ? " " + pcep::ToString(error->code) : "";
}

}  // namespace

Terms Agree(const pcep::OpenTlvs& pcc, const pcep::OpenTlvs& pce) {
  Terms terms;
  if (pcc.stateful && pce.stateful) {
    using Flags = pcep::StatefulCapability;
    terms.stateful = true;
    for (const auto flag :
         {&Flags::update, &Flags::instantiation, &Flags::include_db_version, &Flags::delta_sync,
          &Flags::triggered_resync, &Flags::triggered_initial_sync, &Flags::color}) {
      terms.flags.*flag = (*pcc.stateful).*flag && (*pce.stateful).*flag;
    }
  }
  for (size_t i = 0; i < terms.setup.size(); ++i) {
    const auto type = static_cast<PathSetupType>(i);
    terms.setup[i].allowed = Lists(pcc, type) && Lists(pce, type);
  }
  if (Terms::Setup& sr = terms.setup[1]; sr.allowed) {
    sr.algorithm = pcc.path_setup->sr->algorithm && pce.path_setup->sr->algorithm;
    sr.depth = pcc.path_setup->sr->msd;
  }
  if (Terms::Setup& srv6 = terms.setup[3]; srv6.allowed) {
    srv6.algorithm = pcc.path_setup->srv6->algorithm && pce.path_setup->srv6->algorithm;
    for (const pcep::Srv6Msd& msd : pcc.path_setup->srv6->msds) {
      if (msd.type == pcep::msd_types::kMaxHEncaps) srv6.depth = msd.value;
    }
  }
  terms.associations = AssociationBits(pcc) & AssociationBits(pce);
  if (pcc.sr_policy && pce.sr_policy) {
    using Flags = pcep::SrPolicyCapability;
    for (const auto flag :
         {&Flags::computation_priority, &Flags::explicit_null, &Flags::invalidation}) {
      terms.policy.*flag = (*pcc.sr_policy).*flag && (*pce.sr_policy).*flag;
    }
  }
  if (pcc.multipath && pce.multipath) {
    terms.multipath = true;
    terms.weights = pcc.multipath->weight && pce.multipath->weight;
    terms.max_paths = pcc.multipath->max_paths;
    if (pce.multipath->max_paths != 0) {
      terms.max_paths = std::min<uint32_t>(terms.max_paths, pce.multipath->max_paths);
    }
  }
  return terms;
}

const char* Misuse(ObjectSpan unit, const Terms& terms) {
  const PathSetupType type = SetupTypeOf(unit);
  const auto* lsp = pcep::First<pcep::Lsp>(unit);
  // A removal or an end-of-sync marker that names no setup type does not use RSVP-TE.
  const bool routeless = pcep::First<pcep::Rp>(unit) == nullptr && lsp != nullptr &&
                         (lsp->remove || lsp->plsp_id == 0);
  if (!terms.For(type).allowed && !(routeless && type == PathSetupType::kRsvpTe)) {
    return "a setup type";
  }
  uint32_t paths = 0;
  for (const pcep::Object& object : unit) {
    if (const char* misuse = ObjectMisuse(object, terms, terms.For(type))) return misuse;
    if (object.As<pcep::Ero>() != nullptr) ++paths;
  }
  return paths > 1 && !terms.multipath ? "several paths" : nullptr;
}

PathSetupType SetupTypeOf(ObjectSpan unit) {
  std::optional<PathSetupType> type;
  if (const auto* srp = pcep::First<pcep::Srp>(unit)) type = srp->path_setup_type;
  if (const auto* rp = pcep::First<pcep::Rp>(unit)) type = rp->path_setup_type;
  return type.value_or(PathSetupType::kRsvpTe);
}

PathSetupType WireType(v1::SetupType type) {
  return type == v1::SETUP_TYPE_SR_MPLS ? PathSetupType::kSrMpls
         : type == v1::SETUP_TYPE_SRV6  ? PathSetupType::kSrv6
                                        : PathSetupType::kRsvpTe;
}

std::optional<float> BoundIn(ObjectSpan unit, uint8_t metric_type) {
  for (const pcep::Object& object : unit) {
    const auto* metric = object.As<pcep::Metric>();
    if (metric != nullptr && metric->bound && metric->type == metric_type) return metric->value;
  }
  return std::nullopt;
}

const pcep::Association* PolicyIn(ObjectSpan unit) {
  for (const pcep::Object& object : unit) {
    const auto* group = object.As<pcep::Association>();
    if (group != nullptr && group->policy_id) return group;
  }
  return nullptr;
}

pcep::Address RouterAddress(bool ipv6) { return HopAddress(1, ipv6); }

pcep::Address NodeAddress(uint32_t number, bool ipv6) {
  return HopAddress(kFirstNode + number, ipv6);
}

std::string LspEndingAt(const pcep::Address& address) {
  const uint32_t number = HopNumber(address);
  return number < kFirstNode ? "" : fmt::format("l{}", number - kFirstNode);
}

pcep::Ero Route::ToEro(PathSetupType type) const {
  const auto named = algorithm ? std::optional<uint8_t>(128) : std::nullopt;
  pcep::Ero ero;
  for (uint32_t hop = first; hop < first + length; ++hop) {
    if (type == PathSetupType::kSrMpls) {
      ero.subobjects.emplace_back(
          pcep::SrSubobject{.sid = hop << 12, .is_label = true, .algorithm = named});
    } else if (type == PathSetupType::kSrv6) {
      ero.subobjects.emplace_back(
          pcep::Srv6Subobject{.sid = HopAddress(hop, true), .algorithm = named});
    } else {
      ero.subobjects.emplace_back(
          pcep::PrefixSubobject{.address = HopAddress(hop, false), .prefix_length = 32});
    }
  }
  return ero;
}

void Route::ToPath(v1::SetupType type, v1::Path& path) const {
  for (uint32_t hop = first; hop < first + length; ++hop) {
    v1::Segment& segment = *path.add_segments();
    if (type == v1::SETUP_TYPE_RSVP_TE) {
      segment.set_address(HopAddress(hop, false).ToString());
      continue;
    }
    type == v1::SETUP_TYPE_SR_MPLS ? segment.set_label(hop)
                                   : segment.set_sid(HopAddress(hop, true).ToString());
    if (algorithm) segment.set_algorithm(128);
  }
}

uint64_t RouteKey(const pcep::Ero& ero) {
  uint64_t key = 0;
  for (const pcep::Subobject& hop : ero.subobjects) key = WithHop(key, HopNumber(hop));
  return key;
}

uint64_t RouteKey(const v1::Path& path) {
  uint64_t key = 0;
  for (const v1::Segment& hop : path.segments()) {
    const std::string& text = hop.has_sid() ? hop.sid() : hop.address();
    key = WithHop(key, hop.has_label()
                           ? hop.label()
                           : HopNumber(pcep::Address::Parse(text).value_or(pcep::Address())));
  }
  return key;
}

std::string Sketch(ObjectSpan objects) {
  std::string text;
  for (const pcep::Object& object : objects) {
    text += fmt::format(" [{}{}]", pcep::Name(object.object_class()), SketchDetail(object));
  }
  return text;
}

std::string Sketch(const pcep::Message& message) {
  return std::string(pcep::Name(message.type)) + Sketch(message.objects);
}

}  // namespace pcc::sim
