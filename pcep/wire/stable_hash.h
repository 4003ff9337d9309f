#pragma once

#include <cstdint>
#include <string_view>

namespace pcep {

// FNV-1a, which unlike the libraries' hashes is the same in every run and release.
constexpr uint32_t StableHash(std::string_view bytes) {
  uint32_t hash = 2166136261;
  for (const char byte : bytes) hash = (hash ^ static_cast<uint8_t>(byte)) * 16777619;
  return hash;
}

}  // namespace pcep
