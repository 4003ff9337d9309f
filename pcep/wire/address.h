#pragma once

#include <array>
#include <compare>
#include <cstdint>
#include <optional>
#include <span>
#include <string>
#include <string_view>
#include <utility>

namespace pcep {

// An IPv4 address, an IPv6 address, or none. 17 bytes, trivially copyable.
class Address {
 public:
  enum class Family : uint8_t { kUnset, kIpv4, kIpv6 };

  constexpr Address() = default;

  // Dotted quad or RFC 4291 text, with no prefix length, zone or port.
  static std::optional<Address> Parse(std::string_view text);
  // 4 or 16 bytes in network order. Any other size gives the unset address.
  static Address FromBytes(std::span<const uint8_t> bytes);
  static constexpr Address FromIpv4(uint32_t host_order) {
    Address address = Zero(Family::kIpv4);
    for (int i = 0; i < 4; ++i) address.bytes_[i] = host_order >> (24 - 8 * i);
    return address;
  }
  // 0.0.0.0 or ::.
  static constexpr Address Zero(Family family) {
    Address address;
    address.family_ = family;
    return address;
  }

  constexpr Family family() const { return family_; }
  constexpr bool is_set() const { return family_ != Family::kUnset; }
  constexpr bool is_ipv4() const { return family_ == Family::kIpv4; }
  constexpr bool is_ipv6() const { return family_ == Family::kIpv6; }
  // True for the unset address too.
  constexpr bool is_zero() const { return bytes_ == std::array<uint8_t, 16>{}; }
  // 0, 4 or 16 bytes in network order.
  constexpr std::span<const uint8_t> bytes() const {
    return {bytes_.data(), is_ipv6() ? 16U : is_ipv4() ? 4U : 0U};
  }
  // The first four bytes, in host order.
  constexpr uint32_t ipv4() const {
    return uint32_t{bytes_[0]} << 24 | bytes_[1] << 16 | bytes_[2] << 8 | bytes_[3];
  }

  // Empty for the unset address.
  std::string ToString() const;

  friend constexpr auto operator<=>(const Address&, const Address&) = default;
  template <typename H>
  friend H AbslHashValue(H state, const Address& address) {
    return H::combine(std::move(state), address.family_, address.bytes_);
  }

 private:
  Family family_ = Family::kUnset;
  std::array<uint8_t, 16> bytes_{};
};

}  // namespace pcep
