// Answers other routers' STAMP or S-BFD probes. It keeps no sessions, answers only the sources
// that are allowed, at a rate that they share fairly, and never with more bytes than it got.
#pragma once

#include <expected>
#include <optional>
#include <string>
#include <vector>

#include "pcc/v1/rib.pb.h"
#include "southbound/rib/probe/fair_limiter.h"
#include "southbound/rib/probe/socket.h"
#include "southbound/runtime/loop.h"

namespace pcc::rib::probe {

class Reflector {
 public:
  // `mode` is STAMP or S-BFD.
  Reflector(event_base* loop, v1::ProbeMode mode, v1::ProbeCounters& counters)
      : loop_(loop), mode_(mode), counters_(counters) {}

  // The socket stays open if its address is the same. On failure the reflector is off.
  std::expected<void, std::string> Configure(const v1::Reflector& given, const v1::Router& router);
  bool listening() const { return listen_.has_value(); }

 private:
  void Serve(const Datagram& request);
  bool MayBeAnAnswer(const Datagram& request) const;
  // The first of the allowed prefixes that has the source, or null.
  const Prefix* FindAllowed(const Address& source) const;

  event_base* const loop_;
  const v1::ProbeMode mode_;
  v1::ProbeCounters& counters_;
  std::optional<ListenAddress> listen_;
  Socket socket_;
  std::optional<runtime::Event> readable_;
  std::optional<Inbox> inbox_;

  std::vector<Prefix> allowed_;
  std::vector<uint32_t> discriminators_;
  uint32_t rate_ = 0;
  FairLimiter limiter_;
};

}  // namespace pcc::rib::probe
