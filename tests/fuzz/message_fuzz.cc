// One message through the decoder, the grammar, the encoder and both output formats.
#include <cstdlib>

#include "pcep/grammar/grammar.h"
#include "pcep/inspect/inspect.h"
#include "pcep/wire/codec.h"

extern "C" int LLVMFuzzerTestOneInput(const uint8_t* data, size_t size) {
  // Most mutations would otherwise stop at the message length.
  pcep::Bytes bytes(data, data + size);
  if (size >= pcep::kHeaderSize && bytes[0] == 0x20) {
    bytes[2] = size >> 8;
    bytes[3] = size;
  }
  pcep::Inspect({bytes}, {.json = size % 8 < 4, .check = true});

  static pcep::Message message;  // Reused, as a session does.
  if (!pcep::Decode(bytes, message)) return 0;

  size_t covered = 0;
  for (const pcep::Unit& unit : pcep::Split(message)) covered += unit.objects.size();
  if (covered != message.objects.size()) std::abort();

  if (pcep::FirstFault(message.objects) == nullptr) {
    const auto encoded = pcep::Encode(message);
    if (!encoded) std::abort();
    const auto decoded = pcep::Decode(*encoded);
    if (!decoded || pcep::Encode(*decoded) != encoded) std::abort();
  }
  pcep::Arrange(message, pcep::Order::kDraft);
  return 0;
}
