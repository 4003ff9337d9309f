#pragma once

#include <fstream>
#include <iterator>
#include <nlohmann/json.hpp>
#include <string>
#include <vector>

#include "pcep/inspect/inspect.h"

namespace pcep::testing {

inline Bytes ReadFile(const std::string& path) {
  std::ifstream file(path, std::ios::binary);
  return Bytes(std::istreambuf_iterator<char>(file), {});
}

inline nlohmann::json ToJson(ByteView bytes, InspectOptions options = {}) {
  options.json = true;
  return nlohmann::json::parse(Inspect({bytes}, options).text);
}

// Everything that ReadInput() reports.
struct Reading {
  explicit Reading(ByteView input, uint16_t port = 0) {
    const auto keep = [this](const InputMessage& message) {
      messages.emplace_back(message.bytes.begin(), message.bytes.end());
      origins.push_back(message.origin.value_or(PacketOrigin()));
    };
    const auto outcome = ReadInput(input, port,
                                   {keep, [this](const std::string& text) { losses += text; },
                                    [this](const std::string& text) { notes += text; }});
    if (!outcome) error = outcome.error();
  }
  explicit Reading(const std::string& text) : Reading(Bytes(text.begin(), text.end())) {}

  std::vector<Bytes> messages;
  std::vector<PacketOrigin> origins;
  std::string losses;
  std::string notes;
  std::string error;
};

}  // namespace pcep::testing
