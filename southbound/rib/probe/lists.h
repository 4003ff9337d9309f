// What the Monitor keeps for each LSP, each of its segment lists, and each exit of a list.
#pragma once

#include <absl/container/inlined_vector.h>

#include <optional>
#include <string>
#include <string_view>

#include "southbound/rib/policy/prober.h"
#include "southbound/rib/probe/delays.h"
#include "southbound/rib/probe/frames.h"
#include "southbound/rib/probe/liveness.h"
#include "southbound/rib/probe/losses.h"
#include "southbound/rib/probe/proof.h"

namespace pcc::rib::probe {

// How long an unused list, or an unanswered probe, is remembered.
inline constexpr auto kMemory = kProofTime + std::chrono::seconds(1);

// What a reply must tell of its probe. An S-BFD reply repeats only a discriminator, so all of this
// fits in one, and each exit and each proof is an S-BFD session of its own.
struct Origin {
  static constexpr uint32_t kListIds = 1 << 24;
  static constexpr uint32_t kGenerations = 4;

  static Origin From(uint32_t discriminator) {
    return {.list = discriminator / kMostExits / kGenerations,
            .generation = static_cast<uint8_t>(discriminator / kMostExits % kGenerations),
            .exit = static_cast<uint8_t>(discriminator % kMostExits)};
  }
  uint32_t Discriminator() const { return (list * kGenerations + generation) * kMostExits + exit; }

  // No list has the id 0.
  uint32_t list = 0;
  uint8_t generation = 0;
  uint8_t exit = 0;
};

struct Exit {
  Losses losses;
  Samples samples;
  // S-BFD replies that may yet come.
  uint8_t owed = 0;
};

struct Lsp;

struct List {
  bool in_use() const { return expires == pcep::kNever; }
  v1::Liveness state() const { return liveness.state(); }

  uint32_t id = 0;
  // Changes when a proof begins, so that replies to earlier probes can be told apart.
  uint8_t generation = 0;
  // The list's last proof has succeeded.
  bool proven = false;
  // The S-BFD reflector has begun a poll sequence (RFC 7880 section 7.5).
  bool polled = false;
  Lsp* lsp = nullptr;
  SharedProbe settings;
  // A list that is on trial or has been replaced is probed until this time, so that an operation
  // which succeeds or is undone finds its state.
  pcep::Time expires;
  pcep::Time next_round;
  // The list's place in the Monitor's agenda.
  pcep::Time due;
  // An S-BFD reflector may ask for a longer interval.
  pcep::Duration slowed_to{};
  // The exits without a reply since Liveness was last told of an answer.
  ExitSet unheard{1};
  // A new exit needs time to find its neighbour and make its first round trip. Until this time, a
  // reply over any exit keeps the list up.
  pcep::Time settled_at;
  Liveness liveness;
  absl::InlinedVector<Exit, 1> exits = {Exit{}};
  Course course;
  // What the RIB is told.
  Prober::Reading reading;
  std::string send_failure;
  std::optional<Proof> proof;
  // In this step of the RIB's, the list may be put to use without a new proof.
  uint64_t trusted_in_step = 0;
};

struct Lsp {
  std::string_view name;
  // Chooses the moment in each interval at which the lists are probed.
  uint64_t phase = 0;
  absl::InlinedVector<List*, 2> lists;
  pcep::Time next_review;
  pcep::Time next_loss_report;
  DelayEstimator estimator;
  // Reviews in a row at which a delay was off by more than the threshold.
  uint8_t moved = 0;
};

// Starts to bring an object into the cache.
void Prefetch(const auto& object) {
  constexpr size_t kCacheLine = 64;
  const auto* const bytes = reinterpret_cast<const char*>(&object);
  for (size_t i = 0; i < sizeof object; i += kCacheLine) __builtin_prefetch(bytes + i);
  __builtin_prefetch(bytes + sizeof object - 1);
}

}  // namespace pcc::rib::probe
