// Reads arbitrary bytes as a checkpoint. One that is accepted must survive being written again.

#include <cstdint>
#include <cstdlib>
#include <string>

#include "agent/translate/checkpoint.h"

extern "C" int LLVMFuzzerTestOneInput(const uint8_t* data, size_t size) {
  const auto checkpoint = pcc::DecodeCheckpoint(std::string(data, data + size));
  if (!checkpoint) return 0;
  std::string written;
  pcc::EncodeCheckpoint(*checkpoint, written);
  const auto again = pcc::DecodeCheckpoint(written);
  if (!again || again->SerializeAsString() != checkpoint->SerializeAsString()) std::abort();
  return 0;
}
