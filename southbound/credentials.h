#pragma once

#include <string>

namespace pcc::southbound {

// For mutual TLS, as PEM text.
struct Credentials {
  std::string certificate;
  std::string key;
  std::string authorities;

  bool operator==(const Credentials&) const = default;
};

}  // namespace pcc::southbound
