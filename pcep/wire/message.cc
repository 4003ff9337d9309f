#include "pcep/wire/message.h"

#include <array>

#include "pcep/wire/decoder.h"
#include "pcep/wire/encoder.h"
#include "pcep/wire/object_layouts.h"

namespace pcep {
namespace {

constexpr std::string_view kUnknownName = "unknown";

constexpr auto kMessageNames = std::to_array<std::string_view>(
    {kUnknownName, "Open", "Keepalive", "PCReq", "PCRep", "PCNtf", "PCErr", "Close", "PCMonReq",
     "PCMonRep", "PCRpt", "PCUpd", "PCInitiate", "StartTLS"});

// By class number, seven to a line.
// clang-format off
constexpr auto kClassNames = std::to_array<std::string_view>({
    kUnknownName, "OPEN", "RP", "NO-PATH", "END-POINTS", "BANDWIDTH", "METRIC",
    "ERO", "RRO", "LSPA", "IRO", "SVEC", "NOTIFICATION", "PCEP-ERROR",
    "LOAD-BALANCING", "CLOSE", "PATH-KEY", "XRO", kUnknownName, "MONITORING", "PCC-ID-REQ",
    "OF", "CLASSTYPE", kUnknownName, "GLOBAL-CONSTRAINTS", "PCE-ID", "PROC-TIME", "OVERLOAD",
    "UNREACH-DESTINATION", "SERO", "SRRO", "BNC", "LSP", "SRP", "VENDOR-INFORMATION",
    "BU", "INTER-LAYER", "SWITCH-LAYER", "REQ-ADAP-CAP", "SERVER-INDICATION", "ASSOCIATION", "S2LS",
    "WA", "FLOWSPEC", "CCI", "PATH-ATTRIB", "BPI", "EPR", "PPA"});
// clang-format on

// Colour goes first: some receivers look nowhere else.
void CiscoPolicyLayout(auto& io, CiscoPolicy& policy) {
  UnknownTlvs unknown;
  io.Tlvs(unknown, layout::Tlv{1, "color", policy.color},
          layout::Tlv{3, "preference", policy.preference});
}

}  // namespace

std::string_view Name(MessageType type) {
  return IsKnown(type) ? kMessageNames[std::to_underlying(type)] : kUnknownName;
}

std::string_view Name(ObjectClass object_class) {
  const size_t number = std::to_underlying(object_class);
  return number < kClassNames.size() ? kClassNames[number] : kUnknownName;
}

ObjectClass Object::object_class() const {
  return std::visit([](const auto& object) { return layout::ClassOf(object); }, body);
}

uint8_t Object::object_type() const {
  return std::visit([](const auto& object) { return layout::TypeOf(object); }, body);
}

bool Object::operator==(const Object& other) const {
  return processing == other.processing && ignored == other.ignored && body == other.body;
}

const Error* FirstFault(std::span<const Object> objects) {
  for (const Object& object : objects) {
    if (object.fault) return &*object.fault;
  }
  return nullptr;
}

std::optional<CiscoPolicy> ParseCiscoPolicy(const VendorInformation& object) {
  if (object.enterprise != kCiscoEnterprise) return std::nullopt;
  CiscoPolicy policy;
  layout::Decoder decoder{Reader(object.data)};
  CiscoPolicyLayout(decoder, policy);
  if (decoder.malformed() || policy == CiscoPolicy()) return std::nullopt;
  return policy;
}

VendorInformation ToVendorInformation(const CiscoPolicy& policy) {
  VendorInformation object{.enterprise = kCiscoEnterprise};
  Writer writer(object.data);
  layout::Encoder encoder(writer);
  CiscoPolicyLayout(encoder, layout::ForReading(policy));
  writer.Flush();
  return object;
}

}  // namespace pcep
