#include "agent/model/fields.h"

#include <fmt/format.h>

#include <cmath>
#include <limits>

#include "pcep/wire/text.h"

namespace pcc {

std::optional<pcep::PathSetupType> ToPathSetupType(v1::SetupType type) {
  switch (type) {
    case v1::SETUP_TYPE_RSVP_TE:
      return pcep::PathSetupType::kRsvpTe;
    case v1::SETUP_TYPE_SR_MPLS:
      return pcep::PathSetupType::kSrMpls;
    case v1::SETUP_TYPE_SRV6:
      return pcep::PathSetupType::kSrv6;
    default:
      return std::nullopt;
  }
}

std::optional<v1::SetupType> FromPathSetupType(pcep::PathSetupType type) {
  switch (type) {
    case pcep::PathSetupType::kRsvpTe:
      return v1::SETUP_TYPE_RSVP_TE;
    case pcep::PathSetupType::kSrMpls:
      return v1::SETUP_TYPE_SR_MPLS;
    case pcep::PathSetupType::kSrv6:
      return v1::SETUP_TYPE_SRV6;
    default:
      return std::nullopt;
  }
}

std::string_view SetupTypeName(v1::SetupType type) {
  switch (type) {
    case v1::SETUP_TYPE_RSVP_TE:
      return "RSVP-TE";
    case v1::SETUP_TYPE_SR_MPLS:
      return "SR-MPLS";
    case v1::SETUP_TYPE_SRV6:
      return "SRv6";
    default:
      return "an unknown setup type";
  }
}

std::string QuoteText(std::string_view text) {
  constexpr size_t kShown = 64;
  return fmt::format("\"{}{}\"", pcep::Printable(text.substr(0, kShown)),
                     text.size() > kShown ? "..." : "");
}

std::expected<pcep::Address, FieldError> ParseAddressField(std::string_view field,
                                                           std::string_view text) {
  if (const auto address = pcep::Address::Parse(text)) return *address;
  return BadField(std::string(field), text.empty()
                                          ? "an address is required"
                                          : QuoteText(text) + " is not an IPv4 or IPv6 address");
}

std::expected<void, FieldError> CheckAtMost(std::string_view field, uint64_t value, uint64_t max) {
  if (value <= max) return {};
  return BadField(std::string(field), fmt::format("{} is above the maximum of {}", value, max));
}

std::expected<void, FieldError> CheckQuantity(std::string_view field, double value) {
  if (value >= 0 && value <= std::numeric_limits<float>::max()) return {};
  return BadField(std::string(field),
                  std::isfinite(value) && value > 0
                      ? fmt::format("{} is too large", value)
                      : fmt::format("must be finite and not negative, but is {}", value));
}

std::expected<pcep::SidStructure, FieldError> ToSidStructure(const v1::SidStructure& structure) {
  const uint64_t bits = uint64_t{structure.locator_block()} + structure.locator_node() +
                        structure.function() + structure.argument();
  if (bits > 128) {
    return BadField("structure", fmt::format("the parts add up to {} bits; a SID has 128", bits));
  }
  return pcep::SidStructure{.locator_block = static_cast<uint8_t>(structure.locator_block()),
                            .locator_node = static_cast<uint8_t>(structure.locator_node()),
                            .function = static_cast<uint8_t>(structure.function()),
                            .argument = static_cast<uint8_t>(structure.argument())};
}

void FromSidStructure(const pcep::SidStructure& structure, v1::SidStructure& out) {
  out.set_locator_block(structure.locator_block);
  out.set_locator_node(structure.locator_node);
  out.set_function(structure.function);
  out.set_argument(structure.argument);
}

}  // namespace pcc
