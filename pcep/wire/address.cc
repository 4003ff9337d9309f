#include "pcep/wire/address.h"

#include <arpa/inet.h>
#include <fmt/compile.h>

#include <algorithm>

namespace pcep {

static_assert(sizeof(Address) == 17);

std::optional<Address> Address::Parse(std::string_view text) {
  if (text.contains('\0')) return std::nullopt;
  Address address = Zero(text.contains(':') ? Family::kIpv6 : Family::kIpv4);
  const int family = address.is_ipv6() ? AF_INET6 : AF_INET;
  if (inet_pton(family, std::string(text).c_str(), address.bytes_.data()) != 1) return std::nullopt;
  return address;
}

Address Address::FromBytes(std::span<const uint8_t> bytes) {
  if (bytes.size() != 4 && bytes.size() != 16) return {};
  Address address = Zero(bytes.size() == 4 ? Family::kIpv4 : Family::kIpv6);
  std::ranges::copy(bytes, address.bytes_.begin());
  return address;
}

std::string Address::ToString() const {
  if (!is_set()) return "";
  // Several times as fast as inet_ntop, and each PCInitiate needs some.
  if (!is_ipv6())
    return fmt::format(FMT_COMPILE("{}.{}.{}.{}"), bytes_[0], bytes_[1], bytes_[2], bytes_[3]);
  char text[INET6_ADDRSTRLEN] = "";
  inet_ntop(AF_INET6, bytes_.data(), text, sizeof text);
  return text;
}

}  // namespace pcep
