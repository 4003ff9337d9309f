// Feeds a session an arbitrary stream. The first byte chooses the configuration and the second how
// the stream is cut and how fast time passes; the rest is the peer's messages.

#include <cstdlib>

#include "pcep/session/session.h"
#include "pcep/wire/codec.h"

namespace {

void Require(bool condition) {
  if (!condition) std::abort();
}

void RequireWholeValidMessages(pcep::ByteView output) {
  while (!output.empty()) {
    const size_t length = pcep::FrameLength(output).value_or(0);
    Require(length != 0 && pcep::Decode(output.first(length)).has_value());
    output = output.subspan(length);
  }
}

}  // namespace

extern "C" int LLVMFuzzerTestOneInput(const uint8_t* data, size_t size) {
  using Kind = pcep::SessionEvent::Kind;
  pcep::Reader input({data, size});
  const auto switches = input.Read<uint8_t>();
  const auto pace = input.Read<uint8_t>();

  pcep::SessionConfig config{.tls = (switches & 1) != 0, .negotiable = (switches & 2) == 0};
  if ((switches & 4) != 0) config.peer_timers = config.local_timers = {10, 60, 20, 200};
  pcep::Counters counters;
  pcep::Time now;
  pcep::Session session(config, counters, now);
  if ((switches & 8) == 0 && !config.tls) {
    constexpr uint8_t kOpening[] = {0x20, 1, 0, 12, 1, 0x10, 0, 8, 0x20, 30, 120, 0, 0x20, 2, 0, 4};
    session.Receive(kOpening, now);
  }

  bool up = false;
  bool closed = false;
  const auto drain = [&] {
    const bool was_closed = closed;
    while (const auto event = session.Next(now)) {
      Require(!closed);
      if (event->kind == Kind::kStartTls) session.TlsEstablished(now);
      if (event->kind == Kind::kUp) Require(!std::exchange(up, true));
      if (event->kind == Kind::kMessage) Require(up && pcep::IsKnown(event->message->type));
      closed = event->kind == Kind::kClosed;
      if (closed) Require(event->closure->was_up == up && !event->closure->words.empty());
    }
    const pcep::ByteView output = session.TakeOutput(now);
    Require(!was_closed || output.empty());
    RequireWholeValidMessages(output);
    Require(session.NextDeadline() > now && session.buffered_input() < pcep::kMaxMessageSize);
  };

  const size_t piece = size_t{1} << (pace & 15);
  while (!input.empty()) {
    session.Receive(input.Take(std::min(piece, input.remaining())), now);
    drain();
    now += std::chrono::seconds(pace >> 4);
  }
  session.ConnectionLost("end of input");
  drain();
  Require(closed);
  return 0;
}
