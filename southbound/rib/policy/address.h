// Addresses and SIDs as compact values.
#pragma once

#include <array>
#include <compare>
#include <cstdint>
#include <optional>
#include <span>
#include <string>
#include <utility>
#include <variant>

#include "pcep/wire/stable_hash.h"

namespace pcc::rib {

struct Address {
  // 4 or 16; 0 for no address.
  uint8_t size = 0;
  std::array<uint8_t, 16> bytes{};

  static std::optional<Address> Parse(const std::string& text);
  // No address unless there are 4 or 16 bytes.
  static Address From(std::span<const uint8_t> raw);

  bool ipv6() const { return size == 16; }
  uint8_t bits() const { return size * 8; }
  std::span<const uint8_t> view() const { return {bytes.data(), size}; }
  std::string ToString() const;

  auto operator<=>(const Address&) const = default;
  template <typename H>
  friend H AbslHashValue(H hash, const Address& address) {
    return H::combine_contiguous(std::move(hash), address.bytes.data(), address.size);
  }
};

struct Prefix {
  Address address;
  uint8_t length = 0;

  // A bare address is a host prefix.
  static std::optional<Prefix> Parse(const std::string& text);

  // Without the bits beyond `length`.
  Prefix Masked() const;
  std::string ToString() const;

  auto operator<=>(const Prefix&) const = default;
  template <typename H>
  friend H AbslHashValue(H hash, const Prefix& prefix) {
    return H::combine(std::move(hash), prefix.address, prefix.length);
  }
};

using Label = uint32_t;
inline constexpr Label kIpv4ExplicitNull = 0;
inline constexpr Label kIpv6ExplicitNull = 2;
inline constexpr Label kImplicitNull = 3;
inline constexpr Label kFirstOrdinaryLabel = 16;
inline constexpr Label kLastLabel = 0xFFFFF;

// An MPLS label, or an address that is an SRv6 SID or an RSVP-TE hop.
using Sid = std::variant<Label, Address>;

template <typename H, typename Other>
H AbslHashValue(H hash, const std::variant<Label, Other>& value) {
  return std::visit([&](const auto& held) { return H::combine(std::move(hash), held); }, value);
}

std::string ToString(const Sid& sid);

// Names an SR Policy of this router, or an LSP that is in none and so stands alone.
struct PolicyKey {
  Address endpoint;
  uint32_t color = 0;
  std::string lsp;

  std::string ToString() const;

  bool operator==(const PolicyKey&) const = default;
  template <typename H>
  friend H AbslHashValue(H hash, const PolicyKey& key) {
    return H::combine(std::move(hash), key.endpoint, key.color, key.lsp);
  }
};

using pcep::StableHash;

}  // namespace pcc::rib
