#include "pcep/inspect/describe.h"

#include <fmt/format.h>

#include <cmath>
#include <cstdlib>
#include <string_view>
#include <utility>

#include "pcep/wire/codec.h"
#include "pcep/wire/object_layouts.h"
#include "pcep/wire/text.h"

namespace pcep::layout {

using inspect::Json;

// Turns a value into JSON members. See pcep/wire/layout.h.
class Describer {
 public:
  static constexpr bool kFills = false;

  Describer(Json& out, const InspectOptions& options) : out_(out), options_(options) {}

  template <Number T>
  void Field(const char* name, T value) {
    if constexpr (std::same_as<T, float>) {
      Put(name, FromFloat(value));
    } else if constexpr (std::same_as<T, bool>) {
      Put(name, value);
    } else {
      Put(name, static_cast<uint64_t>(value));
    }
  }
  template <typename Word, typename... T>
  void Packed(BitField<T>... fields) {
    (Field(fields.name, fields.value), ...);
  }
  void Label24(const char* name, uint32_t label) { Put(name, label); }
  void Reserved(size_t /*count*/) {}
  void Ip(const char* name, const Address& address, Family /*family*/) {
    Put(name, address.ToString());
  }
  void Tail(const char* name, const Bytes& bytes) { Put(name, ToHex(bytes)); }
  template <typename T>
  void List(const char* name, std::vector<T>& list, const auto& format) {
    Json array = Json::array();
    for (T& item : list) array.push_back(ValueOf(item, format));
    Put(name, std::move(array));
  }
  template <typename Word, typename T>
  void Count(const std::vector<T>& /*list*/) {}
  template <typename T>
  void Items(const char* name, std::vector<T>& list) {
    if constexpr (std::same_as<T, uint8_t>) {
      Tail(name, list);
    } else {
      List(name, list, Natural{});
    }
  }
  void Require(bool /*condition*/, const char* /*reason*/) {}
  void Route(std::vector<Subobject>& subobjects, RouteKind kind) {
    Put("subobjects", RouteOf(subobjects, kind));
  }
  void Tlvs(const UnknownTlvs& unknown, const auto&... rows) {
    (PutRow(rows), ...);
    for (const UnknownTlv& tlv : unknown) {
      out_["unknown_tlvs"].push_back({{"tlv_type", tlv.type}, {"value", ToHex(tlv.value)}});
    }
  }

 private:
  static Json FromFloat(float value) {
    // By way of the shortest decimal, so that 0.1f is not shown as 0.10000000149.
    const std::string text = fmt::format("{}", value);
    return std::isfinite(value) ? Json(std::strtod(text.c_str(), nullptr)) : Json(text);
  }

  Json ValueOf(auto& value, const auto& format) const {
    Json json;
    Describer inner(json, options_);
    format(inner, value);
    return json;
  }

  template <typename Row>
  void PutRow(const Row& row) {
    if constexpr (Row::kRepeats) {
      if (!row.member.empty()) List(row.name, row.member, row.format);
    } else if constexpr (std::same_as<decltype(row.member), std::optional<std::string>&>) {
      if (row.member) PutText(row.name, *row.member);
    } else if (row.member && row.rules.send) {
      Put(row.name, ValueOf(*row.member, row.format));
    }
  }

  void Put(const std::string& name, Json value);
  void PutText(const std::string& name, std::string_view text);
  Json RouteOf(std::vector<Subobject>& subobjects, RouteKind kind) const;
  void PutNai(Nai& nai);
  void PutHop(SrSubobject& hop);
  void PutHop(Srv6Subobject& hop);
  void PutHop(ExrsSubobject& hop);
  void PutHop(auto& hop) { LayoutAs(*this, hop, TypeOf(hop)); }

  Json& out_;
  const InspectOptions& options_;
};

namespace {

struct NamedValue {
  uint32_t value;
  const char* name;
};

struct NamedField {
  std::vector<std::string_view> keys;
  std::vector<NamedValue> values;
};

const std::vector<NamedField>& NamedFields() {
  // clang-format off
  static const std::vector<NamedField> fields = {
      {{"path_setup_type", "types"},
       {{0, "RSVP-TE"}, {1, "SR-MPLS"}, {2, "PCECC"}, {3, "SRv6"}, {4, "native IP"}}},
      {{"operational"}, {{0, "down"}, {1, "up"}, {2, "active"}, {3, "going down"}, {4, "going up"}}},
      {{"metric_type"},
       {{1, "IGP"}, {2, "TE"}, {3, "hop count"}, {4, "aggregate bandwidth"},
        {5, "load of the most loaded link"}, {6, "cumulative IGP"}, {7, "cumulative TE"},
        {8, "P2MP IGP"}, {9, "P2MP TE"}, {10, "P2MP hop count"}, {11, "SID depth"}, {12, "delay"},
        {13, "delay variation"}, {14, "loss"}, {15, "P2MP delay"}, {16, "P2MP delay variation"},
        {17, "P2MP loss"}, {18, "adaptations"}, {19, "layers"}, {20, "domains"},
        {21, "border nodes"}, {22, "minimum delay"}, {23, "P2MP minimum delay"}, {24, "bandwidth"},
        {25, "P2MP bandwidth"}}},
      {{"association_type", "association_types"},
       {{1, "path protection"}, {2, "disjoint"}, {3, "policy"}, {4, "single-sided bidirectional"},
        {5, "double-sided bidirectional"}, {6, "SR Policy"}, {7, "virtual network"},
        {8, "bidirectional SR"}, {9, "P2MP SR Policy"}, {20, "Cisco, pre-standard"},
        {65505, "Juniper SR Policy, pre-standard"}}},
      {{"code", "objective_functions"},
       {{1, "minimum cost path"}, {2, "minimum load path"}, {3, "maximum residual bandwidth path"},
        {4, "minimum aggregate bandwidth"}, {5, "minimum load of the most loaded link"},
        {6, "minimum cumulative cost"}, {7, "shortest path tree"}, {8, "minimum cost tree"},
        {9, "minimum packet loss path"}, {10, "maximum under-utilized path"},
        {11, "maximum reserved under-utilized path"}, {12, "fewest transit domains"},
        {13, "fewest border nodes"}, {14, "fewest common transit domains"},
        {15, "fewest shared links"}, {16, "fewest shared SRLGs"}, {17, "fewest shared nodes"}}},
      {{"binding_type"},
       {{0, "label"}, {1, "label stack entry"}, {2, "SRv6 SID"}, {3, "SRv6 SID with structure"}}},
      {{"leaf_type"}, {{1, "new"}, {2, "remove"}, {3, "reoptimize"}, {4, "unchanged"}}},
      {{"nature"}, {{0, "no path meets the constraints"}, {1, "PCE chain broken"}}},
      {{"protocol_origin"}, {{10, "PCEP"}, {20, "BGP"}, {30, "configuration"}}},
      {{"msd_type"},
       {{41, "max segments left"}, {42, "max end pop"}, {44, "max H.Encaps"}, {45, "max end D"}}},
      {{"nai_type"},
       {{1, "IPv4 node"}, {2, "IPv6 node"}, {3, "IPv4 adjacency"}, {4, "IPv6 adjacency"},
        {5, "unnumbered adjacency"}, {6, "link-local IPv6 adjacency"}}},
      {{"subobject_type"},
       {{1, "IPv4"}, {2, "IPv6"}, {3, "label"}, {4, "unnumbered"}, {32, "AS"}, {33, "EXRS"},
        {34, "SRLG"}, {36, "SR"}, {40, "SRv6"}, {64, "path key"}, {65, "path key"}}},
  };
  // clang-format on
  return fields;
}

// Empty if the value has no name.
std::string NameOfValue(std::string_view key, uint64_t value, const DraftCodePoints& code_points) {
  if (key == "metric_type" && value == code_points.mdd_metric) {
    return "Multipath Delay Difference, MDD";
  }
  if (key == "reason") return Describe(static_cast<CloseReason>(value));
  if (key == "error_code") return Describe(static_cast<LspErrorCode>(value));
  if (key == "vector") return DescribeNoPathVector(value);
  for (const NamedField& field : NamedFields()) {
    if (std::ranges::count(field.keys, key) == 0) continue;
    const auto found = std::ranges::find(field.values, value, &NamedValue::value);
    if (found != field.values.end()) return found->name;
  }
  return "";
}

// What takes more than one field to say.
void AddMeaning(const Object& object, const DraftCodePoints& code_points, Json& out) {
  if (const auto* open = object.As<Open>()) {
    out["open_refresh"] = (open->flags & code_points.open_refresh_flag) != 0;
  } else if (const auto* notification = object.As<Notification>()) {
    NotificationCode code = notification->code;
    if (code.type == code_points.open_refresh_notification) {
      code.type = notifications::kOpenRefresh.type;
    } else if (code.type == notifications::kOpenRefresh.type) {
      code = {};
    }
    out["description"] = Describe(code);
  } else if (const auto* error = object.As<PcepError>()) {
    ErrorCode code = error->code;
    if (code.type == code_points.open_refresh_error) {
      code.type = errors::kOpenRefreshUnsupported.type;
    } else if (code.type == errors::kOpenRefreshUnsupported.type) {
      code.value = 0;
    }
    out["description"] = Describe(code);
  } else if (const auto* vendor = object.As<VendorInformation>()) {
    const CiscoPolicy policy = ParseCiscoPolicy(*vendor).value_or(CiscoPolicy());
    if (policy.color) out["color"] = *policy.color;
    if (policy.preference) out["preference"] = *policy.preference;
  }
}

}  // namespace

void Describer::Put(const std::string& name, Json value) {
  if (name.empty()) {
    out_ = std::move(value);
    return;
  }
  std::string names;
  for (const Json& item : value) {  // A number iterates as itself.
    if (value.is_object() || !item.is_number_unsigned()) break;
    const std::string one = NameOfValue(name, item.get<uint64_t>(), options_.code_points);
    if (!one.empty()) names += (names.empty() ? "" : "; ") + one;
  }
  out_[name] = std::move(value);
  if (!names.empty()) out_[name + "_name"] = names;
}

void Describer::PutText(const std::string& name, std::string_view text) {
  // Some routers count a C string's terminator.
  const std::string_view shown = text.substr(0, text.find_last_not_of('\0') + 1);
  const bool valid = IsValidUtf8(shown);
  out_[name] = valid && options_.json ? std::string(shown) : Printable(shown);
  if (!valid || shown != text) {
    out_[name + "_hex"] = ToHex({reinterpret_cast<const uint8_t*>(text.data()), text.size()});
  }
}

Json Describer::RouteOf(std::vector<Subobject>& subobjects, RouteKind kind) const {
  Json array = Json::array();
  for (Subobject& subobject : subobjects) {
    Describer inner(array.emplace_back(), options_);
    std::visit(
        [&](auto& hop) {
          const bool wide_type = kind == RouteKind::kRro && hop.loose;
          inner.Field("subobject_type", TypeOf(hop) | (wide_type ? 0x80U : 0));
          if (kind != RouteKind::kRro)
            inner.Field(kind == RouteKind::kXro ? "avoid" : "loose", hop.loose);
          inner.PutHop(hop);
        },
        subobject);
  }
  return array;
}

void Describer::PutNai(Nai& nai) {
  Field("nai_type", nai.type);
  Layout(*this, nai);
}

void Describer::PutHop(SrSubobject& hop) {
  if (hop.has_label_fields) {
    Field("label", *hop.sid >> 12);
    Field("traffic_class", *hop.sid >> 9 & 0x7);
    Field("bottom_of_stack", (*hop.sid & 0x100) != 0);
    Field("ttl", *hop.sid & 0xFF);
  } else if (hop.sid) {
    Field(hop.is_label ? "label" : "index", hop.label().value_or(*hop.sid));
  }
  PutNai(hop.nai);
  if (hop.algorithm) Field("algorithm", *hop.algorithm);
}

void Describer::PutHop(Srv6Subobject& hop) {
  if (hop.sid.is_set()) Put("sid", hop.sid.ToString());
  Field("behavior", hop.behavior);
  Field("verify", hop.verify);
  PutNai(hop.nai);
  if (hop.structure) Layout(*this, *hop.structure);
  if (hop.algorithm) Field("algorithm", *hop.algorithm);
}

void Describer::PutHop(ExrsSubobject& hop) {
  auto exclusions = DecodeSubobjects(hop.exclusions, RouteKind::kXro);
  if (!exclusions) return Tail("body", hop.exclusions);
  Put("exclusions", RouteOf(*exclusions, RouteKind::kXro));
}

}  // namespace pcep::layout

namespace pcep::inspect {

Json DescribeObject(const Object& object, const InspectOptions& options) {
  Json out = {{"class", std::to_underlying(object.object_class())},
              {"object_type", object.object_type()},
              {"name", Name(object.object_class())},
              {"offset", object.offset},
              {"length", object.length},
              {"p_flag", object.processing},
              {"i_flag", object.ignored}};
  layout::Describer describer(out, options);
  std::visit(
      [&](const auto& body) {
        layout::LayoutAs(describer, layout::ForReading(body), object.object_type());
      },
      object.body);
  layout::AddMeaning(object, options.code_points, out);
  return out;
}

}  // namespace pcep::inspect
