#include "southbound/rib/policy/address.h"

#include <arpa/inet.h>
#include <fmt/format.h>

#include <algorithm>
#include <charconv>

namespace pcc::rib {

std::optional<Address> Address::Parse(const std::string& text) {
  Address address;
  address.size = text.contains(':') ? 16 : 4;
  if (text.contains('\0') ||
      inet_pton(address.ipv6() ? AF_INET6 : AF_INET, text.c_str(), address.bytes.data()) != 1) {
    return std::nullopt;
  }
  return address;
}

Address Address::From(std::span<const uint8_t> raw) {
  Address address;
  if (raw.size() != 4 && raw.size() != 16) return address;
  address.size = raw.size();
  std::ranges::copy(raw, address.bytes.begin());
  return address;
}

std::string Address::ToString() const {
  char text[INET6_ADDRSTRLEN] = "";
  if (size != 0) inet_ntop(ipv6() ? AF_INET6 : AF_INET, bytes.data(), text, sizeof text);
  return text;
}

std::optional<Prefix> Prefix::Parse(const std::string& text) {
  const size_t slash = text.find('/');
  const auto address = Address::Parse(text.substr(0, slash));
  if (!address) return std::nullopt;
  Prefix prefix{*address, address->bits()};
  if (slash == std::string::npos) return prefix;
  const char* const end = text.data() + text.size();
  const auto [stop, error] = std::from_chars(text.data() + slash + 1, end, prefix.length);
  if (error != std::errc() || stop != end || prefix.length > address->bits()) return std::nullopt;
  return prefix;
}

Prefix Prefix::Masked() const {
  Prefix masked = *this;
  for (int i = 0; i < address.size; ++i) {
    masked.address.bytes[i] &= 0xFF00 >> std::clamp(length - 8 * i, 0, 8);
  }
  return masked;
}

std::string Prefix::ToString() const { return fmt::format("{}/{}", address.ToString(), length); }

std::string ToString(const Sid& sid) {
  if (const auto* address = std::get_if<Address>(&sid)) return address->ToString();
  return std::to_string(std::get<Label>(sid));
}

std::string PolicyKey::ToString() const {
  return lsp.empty() ? fmt::format("color {} to {}", color, endpoint.ToString()) : "LSP " + lsp;
}

}  // namespace pcc::rib
