// A file of any format that `pccctl decode` reads: raw bytes, hex text, pcap or pcapng.
#include <cstdlib>
#include <string>

#include "pcep/inspect/inspect.h"
#include "pcep/wire/codec.h"
#include "pcep/wire/text.h"

extern "C" int LLVMFuzzerTestOneInput(const uint8_t* data, size_t size) {
  const auto on_message = [](const pcep::InputMessage& message) {
    if (pcep::FrameLength(message.bytes) != message.bytes.size()) std::abort();
    // The body is message_fuzz's job.
    pcep::Inspect({message.bytes.first(pcep::kHeaderSize), message.origin});
  };
  const auto on_text = [](const std::string& text) {
    if (!pcep::IsValidUtf8(text) || text.contains('\x1B')) std::abort();
  };
  const auto outcome = pcep::ReadInput({data, size}, 0, {on_message, on_text, on_text});
  if (!outcome) on_text(outcome.error());
  return 0;
}
