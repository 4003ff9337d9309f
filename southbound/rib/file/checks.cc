#include "southbound/rib/file/checks.h"

#include <absl/container/flat_hash_map.h>
#include <fmt/format.h>

#include <cstdint>
#include <vector>

#include "proto/compat.h"
#include "southbound/rib/policy/address.h"
#include "southbound/rib/policy/probe_settings.h"

namespace pcc::rib {
namespace {

using google::protobuf::FieldDescriptor;
using google::protobuf::Message;

enum class Form { kNumber, kText, kAddress, kIpv4, kIpv6, kHop, kPrefix, kState };

struct Rule {
  // Within pcc.v1.
  const char* field;
  Form form;
  bool required = false;
  uint32_t least = 0;
  uint32_t most = UINT32_MAX;
};

constexpr Rule Range(const char* field, uint32_t least, uint32_t most, bool required = false) {
  return {field, Form::kNumber, required, least, most};
}

constexpr bool kRequired = true;

constexpr Rule kRules[] = {
    {"Router.ipv4", Form::kIpv4},
    {"Router.ipv6", Form::kIpv6},
    Range("Capabilities.max_paths", 0, 254),
    Range("SrMplsCapability.msd", 1, 255),
    Range("Srv6Capability.max_h_encaps", 0, 255),
    Range("Srv6Capability.max_segments_left", 0, 255),
    Range("Srv6Capability.max_end_pop", 0, 255),
    Range("Srv6Capability.max_end_d", 0, 255),
    {"Nai.node", Form::kAddress},
    {"Nai.local", Form::kAddress},
    {"Nai.remote", Form::kAddress},
    Range("PathKey.key", 0, 65535),
    {"PathKey.pce", Form::kAddress, kRequired},
    {"UnnumberedInterface.router", Form::kIpv4, kRequired},
    Range("Segment.label", 0, kLastLabel),
    {"Segment.sid", Form::kIpv6},
    {"Segment.address", Form::kHop},
    Range("Segment.algorithm", 0, 255),
    Range("Segment.behavior", 0, 65535),
    Range("Segment.traffic_class", 0, 7),
    Range("Segment.ttl", 0, 255),
    {"Path.down", Form::kState},
    {"Path.reason", Form::kState},
    {"Path.delay_us", Form::kState},
    {"Path.recorded", Form::kState},
    {"Path.probe", Form::kState},
    Range("BindingSid.label", kFirstOrdinaryLabel, kLastLabel),
    {"BindingSid.sid", Form::kIpv6},
    Range("BindingSid.behavior", 0, 65535),
    {"Metric.type", Form::kText, kRequired},
    Range("Constraints.paths", 0, 254),
    Range("Constraints.setup_priority", 0, 7),
    Range("Constraints.holding_priority", 0, 7),
    Range("Constraints.algorithm", 0, 255),
    Range("Constraints.objective_function", 0, 65535),
    Range("Constraints.class_type", 1, 7),
    Range("Association.id", 1, 65534, kRequired),
    {"Association.source", Form::kAddress},
    Range("Protection.type", 0, 63),
    Range("Probe.multiplier", 2, 50),
    Range("Probe.window", 1, 100),
    Range("Probe.port", 1, 65535),
    Range("Probe.discriminator", 1, UINT32_MAX),
    {"Probe.Endpoint.address", Form::kAddress, kRequired},
    Range("Probe.Endpoint.port", 1, 65535),
    Range("Probe.Endpoint.discriminator", 1, UINT32_MAX),
    {"Reflector.allow", Form::kPrefix},
    Range("Reflector.max_rate", 1, 1'000'000),
    {"RibFile.Policy.name", Form::kText, kRequired},
    Range("RibFile.Policy.color", 1, UINT32_MAX, kRequired),
    {"RibFile.Policy.endpoint", Form::kAddress, kRequired},
    {"RibFile.Policy.source", Form::kAddress},
    Range("RibFile.Policy.priority", 0, 255),
    {"RibFile.Candidate.name", Form::kText, kRequired},
    Range("RibFile.Candidate.protocol_origin", 1, 255),
    {"RibFile.Candidate.originator", Form::kAddress},
    {"RibFile.Tunnel.name", Form::kText, kRequired},
    {"RibFile.Tunnel.endpoint", Form::kAddress, kRequired},
    {"RibFile.Tunnel.source", Form::kAddress},
    Range("RibFile.LabelRange.first", kFirstOrdinaryLabel, kLastLabel),
    Range("RibFile.LabelRange.last", kFirstOrdinaryLabel, kLastLabel),
    {"RibFile.SegmentRouting.binding_prefix", Form::kPrefix},
    {"RibFile.Steering.endpoint", Form::kAddress},
    {"RibFile.Steering.prefixes", Form::kPrefix},
    {"RibFile.Bgp.allow", Form::kPrefix},
    Range("RibFile.Bgp.max_feeds", 1, 1024),
    Range("RibFile.Bgp.max_routes", 1, 1'000'000'000),
    {"RibFile.Template.name", Form::kText, kRequired},
    Range("RibFile.Template.association_id", 1, 65534),
    {"RibFile.Template.association_source", Form::kAddress},
    Range("RibFile.Template.priority", 0, 255),
    Range("RibFile.Kernel.protocol", 5, 254),
    Range("RibFile.Kernel.table", 1, UINT32_MAX),
    Range("RibFile.Kernel.metric", 1, UINT32_MAX),
    Range("RibFile.NextHop.label", kFirstOrdinaryLabel, kLastLabel, kRequired),
    {"RibFile.NextHop.via", Form::kAddress, kRequired},
    {"RibFile.NextHop.interface", Form::kText, kRequired},
};

struct RuleIndex {
  absl::flat_hash_map<const FieldDescriptor*, const Rule*> by_field;
  absl::flat_hash_map<const google::protobuf::Descriptor*, std::vector<const FieldDescriptor*>>
      required;
};

const RuleIndex& Rules() {
  static const RuleIndex index = [] {
    RuleIndex built;
    const auto& pool = *v1::RibFile::descriptor()->file()->pool();
    for (const Rule& rule : kRules) {
      const FieldDescriptor* field = pool.FindFieldByName(std::string("pcc.v1.") + rule.field);
      built.by_field[field] = &rule;
      if (rule.required) built.required[field->containing_type()].push_back(field);
    }
    return built;
  }();
  return index;
}

// What was expected, if `text` is something else.
std::optional<std::string> CheckText(Form form, const std::string& text) {
  if (form == Form::kHop || form == Form::kPrefix) {
    const auto prefix = Prefix::Parse(text);
    if (!prefix) return "an address or a prefix";
    if (form == Form::kHop || prefix->Masked() == *prefix) return std::nullopt;
    return "a prefix without host bits, such as " + prefix->Masked().ToString();
  }
  const auto address = Address::Parse(text);
  if (form == Form::kIpv4 && (!address || address->ipv6())) return "an IPv4 address";
  if (form == Form::kIpv6 && (!address || !address->ipv6())) return "an IPv6 address";
  if (!address) return "an IPv4 or IPv6 address";
  return std::nullopt;
}

Verdict CheckRule(const Message& message, const FieldDescriptor& field, const Rule& rule) {
  const auto& reflection = *message.GetReflection();
  if (rule.form == Form::kText) return std::nullopt;
  if (rule.form == Form::kState)
    return Mistake{std::string(NameOf(field)), "is state, which a file cannot set"};
  if (rule.form == Form::kNumber) {
    const uint32_t value = reflection.GetUInt32(message, &field);
    if (value >= rule.least && value <= rule.most) return std::nullopt;
    return Mistake{std::string(NameOf(field)),
                   fmt::format("expected {} to {}, found {}", rule.least, rule.most, value)};
  }
  const bool list = field.is_repeated();
  for (int i = 0; i < (list ? reflection.FieldSize(message, &field) : 1); ++i) {
    const std::string text = list ? reflection.GetRepeatedString(message, &field, i)
                                  : reflection.GetString(message, &field);
    if (const auto expected = CheckText(rule.form, text)) {
      return Mistake{"", fmt::format("expected {}, found \"{:.60}\"", *expected, text)}.Under(
          NameOf(field), list ? i : -1);
    }
  }
  return std::nullopt;
}

Verdict CheckField(const Message& message, const FieldDescriptor& field) {
  const auto& reflection = *message.GetReflection();
  if (const auto rule = Rules().by_field.find(&field); rule != Rules().by_field.end()) {
    return CheckRule(message, field, *rule->second);
  }
  if (field.message_type() != nullptr) {
    const bool list = field.is_repeated();
    for (int i = 0; i < (list ? reflection.FieldSize(message, &field) : 1); ++i) {
      Verdict verdict = CheckValues(list ? reflection.GetRepeatedMessage(message, &field, i)
                                         : reflection.GetMessage(message, &field));
      if (verdict) return std::move(*verdict).Under(NameOf(field), list ? i : -1);
    }
  }
  const auto type = field.cpp_type();
  if ((type == FieldDescriptor::CPPTYPE_FLOAT && reflection.GetFloat(message, &field) < 0) ||
      (type == FieldDescriptor::CPPTYPE_DOUBLE && reflection.GetDouble(message, &field) < 0)) {
    return Mistake{std::string(NameOf(field)), "must not be negative"};
  }
  return std::nullopt;
}

using rib::Inconsistency;

// Rules that span the fields of one message. Each returns what is wrong, or null.
const char* Inconsistency(const v1::Nai& nai) {
  const bool adjacency = !nai.local().empty() && !nai.remote().empty();
  const bool some = !nai.local().empty() || !nai.remote().empty() || nai.has_local_interface();
  if (nai.node().empty() ? !adjacency : some) return "needs either node, or local and remote";
  if (nai.local().contains(':') != nai.remote().contains(':')) return "mixes address families";
  return nai.has_local_interface() == nai.has_remote_interface()
             ? nullptr
             : "needs both local_interface and remote_interface, or neither";
}

const char* Inconsistency(const v1::Segment& segment) {
  return segment.kind_case() != v1::Segment::KIND_NOT_SET || segment.has_nai()
             ? nullptr
             : "needs a label, an index, a sid, an address or a nai";
}

const char* Inconsistency(const v1::SidStructure& bits) {
  return uint64_t{bits.locator_block()} + bits.locator_node() + bits.function() + bits.argument() >
                 128
             ? "adds up to more than 128 bits"
             : nullptr;
}

const char* Inconsistency(const v1::SrMplsCapability& mpls) {
  return mpls.msd() != 0 || mpls.unlimited_depth() ? nullptr
                                                   : "needs msd (1 to 255) or unlimited_depth";
}

const char* Inconsistency(const v1::Association& association) {
  return association.type_case() != v1::Association::TYPE_NOT_SET
             ? nullptr
             : "needs disjoint, protection or policy";
}

const char* Inconsistency(const v1::RibFile::LabelRange& range) {
  return range.first() <= range.last() && (range.first() == 0) == (range.last() == 0)
             ? nullptr
             : "needs first and last, in that order";
}

const char* Inconsistency(const v1::RibFile::Delay& delay) {
  return delay.has_segment() == delay.segments().empty() ? nullptr
                                                         : "needs either segment or segments";
}

const char* Inconsistency(const v1::RibFile::Steering& rule) {
  const bool policy = rule.color() != 0 && !rule.endpoint().empty();
  const bool some = rule.color() != 0 || !rule.endpoint().empty() || rule.steer_endpoint();
  return (rule.lsp().empty() ? policy : !some) ? nullptr
                                               : "needs either color and endpoint, or lsp";
}

template <typename... Types>
const char* InconsistencyAmong(const Message& message) {
  const auto* type = message.GetDescriptor();
  const char* found = nullptr;
  ((found =
        type == Types::descriptor() ? Inconsistency(static_cast<const Types&>(message)) : found),
   ...);
  return found;
}

}  // namespace

Mistake Mistake::Under(std::string_view field, int index) && {
  std::string path(field);
  if (index >= 0) path += fmt::format("[{}]", index);
  if (!key.empty()) path += "." + key;
  return {std::move(path), std::move(reason)};
}

Verdict CheckValues(const Message& message) {
  const auto& reflection = *message.GetReflection();
  const auto required = Rules().required.find(message.GetDescriptor());
  if (required != Rules().required.end()) {
    for (const FieldDescriptor* field : required->second) {
      if (reflection.HasField(message, field)) continue;
      const bool number = field->cpp_type() == FieldDescriptor::CPPTYPE_UINT32;
      return Mistake{std::string(NameOf(*field)),
                     number ? "is required, and may not be 0" : "is required"};
    }
  }
  std::vector<const FieldDescriptor*> fields;
  reflection.ListFields(message, &fields);
  for (const FieldDescriptor* field : fields) {
    if (Verdict verdict = CheckField(message, *field)) return verdict;
  }
  const char* wrong =
      InconsistencyAmong<v1::Nai, v1::Segment, v1::SidStructure, v1::SrMplsCapability,
                         v1::Association, v1::RibFile::LabelRange, v1::RibFile::Delay,
                         v1::RibFile::Steering, v1::Probe, v1::Reflector>(message);
  if (wrong != nullptr) return Mistake{"", wrong};
  return std::nullopt;
}

}  // namespace pcc::rib
