#pragma once

#include <expected>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "pcep/wire/bytes.h"

namespace pcep::inspect {

// The input as text, without a byte order mark, or nothing if it is binary. UTF-16 is narrowed.
std::optional<std::string> AsText(ByteView input);

// Reads hex as people paste it: plain, with separators, as a C array, or as a dump with offsets
// (xxd, hexdump -C, od, tcpdump -X, Wireshark). Each dump that starts at offset 0 is one block.
// Lines of prose are skipped. The error names the line.
std::expected<std::vector<Bytes>, std::string> ParseHexText(std::string_view text);

}  // namespace pcep::inspect
