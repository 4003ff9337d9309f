// The opaque bytes that the RIB keeps with a PCE's paths, from which a restarted agent resumes.
#pragma once

#include <cstdint>
#include <expected>
#include <string>
#include <string_view>

#include "checkpoint.pb.h"

namespace pcc {

// FNV-1a, which unlike the library's hashes is the same in every run and release.
uint32_t StableHash(std::string_view bytes);

void EncodeCheckpoint(const stored::Checkpoint& checkpoint, std::string& out);
// Checks the contents too, since the bytes have been outside the agent. The error is in words.
std::expected<stored::Checkpoint, std::string> DecodeCheckpoint(std::string_view bytes);

}  // namespace pcc
