// The simulation's own reading of the protocol. It shares nothing with agent/.
#pragma once

#include <array>
#include <cstdint>
#include <optional>
#include <span>
#include <string>
#include <vector>

#include "pcc/v1/lsp.pb.h"
#include "pcep/wire/message.h"

namespace pcc::sim {

using ObjectSpan = std::span<const pcep::Object>;

// What the two sides' TLVs allow.
struct Terms {
  struct Setup {
    bool allowed = false;
    bool algorithm = false;
    uint32_t depth = 0;  // The PCC's; 0 is no limit.
  };

  const Setup& For(pcep::PathSetupType type) const { return setup[static_cast<size_t>(type) % 4]; }
  bool HasAssociation(uint16_t type) const { return type < 32 && (associations >> type & 1) != 0; }
  bool any_setup() const { return setup[0].allowed || setup[1].allowed || setup[3].allowed; }

  bool stateful = false;
  pcep::StatefulCapability flags;
  std::array<Setup, 4> setup;
  uint32_t associations = 0;
  pcep::SrPolicyCapability policy;
  bool multipath = false;
  bool weights = false;
  uint32_t max_paths = 1;
};
Terms Agree(const pcep::OpenTlvs& pcc, const pcep::OpenTlvs& pce);

// What a report or request uses that the terms forbid; null if nothing.
const char* Misuse(ObjectSpan unit, const Terms& terms);

pcep::PathSetupType SetupTypeOf(ObjectSpan unit);
pcep::PathSetupType WireType(v1::SetupType type);

// The default code point.
inline constexpr uint8_t kDelayDifferenceMetric = 127;
// Values that only a PCE sets.
inline constexpr uint8_t kPceAlgorithm = 129;
inline constexpr uint8_t kPcePriority = 9;

std::optional<float> BoundIn(ObjectSpan unit, uint8_t metric_type);
const pcep::Association* PolicyIn(ObjectSpan unit);

pcep::Address RouterAddress(bool ipv6);
// The configured LSP "lN" ends at node N, so that even a request without an LSP object names it.
pcep::Address NodeAddress(uint32_t number, bool ipv6);
// Empty if the address is no node's.
std::string LspEndingAt(const pcep::Address& address);
inline const std::string& DestinationOf(const v1::Lsp& lsp) {
  return lsp.destination().empty() ? lsp.endpoint() : lsp.destination();
}

// A route is a run of numbered hops, whatever its setup type.
struct Route {
  uint32_t first = 0;
  uint32_t length = 0;
  bool algorithm = false;

  pcep::Ero ToEro(pcep::PathSetupType type) const;
  void ToPath(v1::SetupType type, v1::Path& path) const;
};
// Equal for the same hops; 0 for none.
uint64_t RouteKey(const pcep::Ero& ero);
uint64_t RouteKey(const v1::Path& path);

// One line, for traces.
std::string Sketch(ObjectSpan objects);
std::string Sketch(const pcep::Message& message);

}  // namespace pcc::sim
