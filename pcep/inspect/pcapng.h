#pragma once

#include <chrono>
#include <cstdint>
#include <cstdio>
#include <expected>
#include <functional>
#include <string>

#include "pcep/wire/bytes.h"

namespace pcep::inspect {

struct CapturedPacket {
  // Its interface's, as capture files number them.
  int link_type = 0;
  std::chrono::microseconds time{};
  ByteView bytes;
};

// Hands over each packet of a pcapng file as soon as it has been read. libpcap refuses a file whose
// interfaces differ in link type or snapshot length.
std::expected<void, std::string> ReadPcapng(std::FILE* file,
                                            const std::function<void(const CapturedPacket&)>& each);

}  // namespace pcep::inspect
