// Bytes for tests, written out in hex.
#pragma once

#include <cstdint>
#include <string>
#include <string_view>

#include "pcep/wire/address.h"
#include "pcep/wire/bytes.h"

namespace pcep::testing {

// Spaces are ignored.
inline Bytes Hex(std::string_view text) {
  std::string digits(text);
  std::erase(digits, ' ');
  Bytes bytes;
  for (size_t i = 0; i < digits.size(); i += 2) {
    bytes.push_back(std::stoi(digits.substr(i, 2), nullptr, 16));
  }
  return bytes;
}

// Puts a common header in front of the objects.
inline Bytes Framed(MessageType type, std::string_view objects) {
  Bytes bytes = Hex("00000000" + std::string(objects));
  bytes[0] = 0x20;
  bytes[1] = static_cast<uint8_t>(type);
  bytes[2] = bytes.size() >> 8;
  bytes[3] = bytes.size();
  return bytes;
}

inline Address Ip(std::string_view text) { return Address::Parse(text).value(); }

}  // namespace pcep::testing
