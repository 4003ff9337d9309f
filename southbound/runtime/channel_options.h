#pragma once

#include <string>

namespace pcc::runtime {

// How a client reaches the agent.
struct ChannelOptions {
  // "unix:PATH", a path that starts with "/" or ".", or "HOST:PORT".
  std::string target;
  // TLS is used if ca_file is set.
  std::string ca_file;
  std::string certificate_file;
  std::string key_file;
  std::string server_name;

  bool is_unix() const {
    return target.starts_with('/') || target.starts_with('.') || target.starts_with("unix:");
  }
};

}  // namespace pcc::runtime
