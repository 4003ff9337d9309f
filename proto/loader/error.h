#pragma once

#include <string>

namespace pcc::loader {

struct Error {
  std::string file;
  // From 1; 0 if the error has no place in the file.
  int line = 0;
  // A field path such as "pces[1].keepalive"; empty if the error is not about a key.
  std::string key;
  std::string reason;

  // "agent.yaml:7: pces[1].keepalive: expected a duration ...", safe to print on a terminal.
  std::string ToString() const;
};

}  // namespace pcc::loader
