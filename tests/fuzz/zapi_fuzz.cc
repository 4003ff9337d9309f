// Reads arbitrary bytes as zebra's side of a connection, the handshake included. However they are
// cut into reads, they must give the same messages.

#include <cstdint>
#include <cstdlib>
#include <string>

#include "southbound/rib/zebra/handshake.h"

namespace {

using namespace pcc::rib::zebra;

// An account of all that was read.
std::string Read(pcep::ByteView stream, const Release* named, bool midway, size_t read_size) {
  Outbox out;
  Handshake handshake(named, out);
  Framer framer(midway);
  std::string account;
  for (pcep::Reader in(stream); !in.empty();) {
    framer.Append(in.Take(std::min(read_size, in.remaining())));
    for (auto frame = framer.Next(); !frame || *frame; frame = framer.Next()) {
      if (!frame) return account + frame.error();
      if (!handshake.done()) {
        if (auto step = handshake.OnFrame(**frame); !step) return account + step.error();
        account += handshake.WhyStuck().value_or("-");
        continue;
      }
      const auto message = Decode(out.release(), **frame);
      if (!message) return account + message.error();
      account += std::to_string(message->index());
      if (const auto* status = std::get_if<PolicyStatus>(&*message)) {
        account += status->name;
        out.DeletePolicy(status->key);
      }
    }
  }
  return account;
}

}  // namespace

// The first byte picks the settings, and the second the size of a read.
extern "C" int LLVMFuzzerTestOneInput(const uint8_t* data, size_t size) {
  if (size < 2) return 0;
  const size_t choice = data[0] >> 1;
  const Release* named =
      choice > 0 && choice <= Releases().size() ? &Releases()[choice - 1] : nullptr;
  const bool midway = (data[0] & 1) != 0;
  const pcep::ByteView stream(data + 2, size - 2);
  if (Read(stream, named, midway, data[1] + 1) != Read(stream, named, midway, size)) std::abort();
  return 0;
}
