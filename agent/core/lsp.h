// One row of the LSP table. A million must fit in 512 bytes each, so what few LSPs have is boxed
// or shared, and a route is kept in its wire form.
#pragma once

#include <absl/container/inlined_vector.h>

#include <cstdint>
#include <memory>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "agent/core/attributes.h"
#include "agent/core/id_set.h"
#include "agent/core/settings.h"
#include "agent/translate/fields.h"
#include "pcc/v1/lsp.pb.h"
#include "pcep/wire/tlvs.h"

namespace pcc {

// A value that takes the room of a pointer until it is first edited.
template <typename T>
class Rare {
 public:
  Rare() = default;
  Rare(const Rare& other) : value_(other.value_ ? std::make_unique<T>(*other.value_) : nullptr) {}
  Rare(Rare&&) noexcept = default;
  Rare& operator=(Rare other) noexcept {
    value_ = std::move(other.value_);
    return *this;
  }
  ~Rare() = default;

  explicit operator bool() const { return value_ != nullptr; }
  const T* operator->() const {
    static const T kDefault;
    return value_ ? value_.get() : &kDefault;
  }
  T& Edit() {
    if (!value_) value_ = std::make_unique<T>();
    return *value_;
  }

 private:
  std::unique_ptr<T> value_;
};

// The index of a peer in Core::peers.
using PeerSlot = uint8_t;
inline constexpr PeerSlot kNoPeer = 0xFF;
using PeerMask = uint32_t;
inline PeerMask MaskOf(PeerSlot slot) { return PeerMask{1} << slot; }

// The subobjects of an ERO. Up to three labels need no allocation.
class Route {
 public:
  Route() = default;
  explicit Route(std::string_view bytes) : bytes_(bytes.begin(), bytes.end()) {}

  std::string_view bytes() const { return {bytes_.data(), bytes_.size()}; }
  bool operator==(const Route&) const = default;

 private:
  absl::InlinedVector<char, 24> bytes_;
};

struct Path {
  struct Details {
    std::string recorded;
    std::string reason;
  };

  bool carries_traffic() const { return !down && weight != 0; }

  Route route;
  uint32_t id = 0;
  uint32_t weight = 1;
  std::optional<float> delay_us;
  uint16_t sids = 0;
  bool down = false;
  bool uses_algorithm : 1 = false;
  bool has_nai_only : 1 = false;
  Rare<Details> details;
};

// What the RIB last said about forwarding.
struct LspState {
  struct Details {
    std::string reason;
    std::string rsvp_error_spec;
  };

  bool up() const { return oper == v1::OPER_STATE_UP || oper == v1::OPER_STATE_ACTIVE; }

  absl::InlinedVector<Path, 1> paths;
  std::vector<pcep::Binding> bindings;
  Rare<Details> details;
  uint16_t tunnel_id = 0;
  uint16_t lsp_id = 0;
  v1::OperState oper = v1::OPER_STATE_DOWN;
  uint8_t error = 0;  // A v1::LspError.
  bool dropping = false;
};

bool SameRoutes(const LspState& a, const LspState& b);
// Whether a PCE could tell the two apart by anything but their operational state.
bool SameButForOper(const LspState& a, const LspState& b);

// The three names of a candidate path. The first usually contains the others, which then cost
// nothing.
class LspNames {
 public:
  static constexpr size_t kMaxSize = 1024;

  LspNames() = default;
  LspNames(std::string_view name, std::string_view policy, std::string_view path);

  std::string_view name() const { return Part(name_); }
  std::string_view policy() const { return Part(policy_); }
  std::string_view path() const { return Part(path_); }
  bool operator==(const LspNames&) const = default;

 private:
  struct Range {
    uint16_t start = 0;
    uint16_t size = 0;
    bool operator==(const Range&) const = default;
  };
  Range Add(std::string_view part);
  std::string_view Part(Range range) const { return {text_.data() + range.start, range.size}; }

  std::string text_;
  Range name_;
  Range policy_;
  Range path_;
};

// What a PCE may not see change while it knows the LSP (RFC 9862 sections 4.1 and 4.2).
struct LspIdentity {
  bool is_sr() const { return setup_type != v1::SETUP_TYPE_RSVP_TE; }
  bool operator==(const LspIdentity&) const = default;

  pcep::Address source;
  pcep::Address endpoint;
  v1::SetupType setup_type = v1::SETUP_TYPE_UNSPECIFIED;
  bool initiated = false;
  std::optional<uint32_t> color;
  std::optional<pcep::CandidatePathId> candidate;
};

// What the RIB's configuration, or the PCE that created the LSP, asks for.
struct LspIntent {
  bool operator==(const LspIntent&) const = default;

  SharedAttributes attributes;
  uint32_t preference = 100;
  std::optional<uint8_t> priority;
  uint8_t explicit_null = 0;  // A v1::ExplicitNull.
  bool drop_upon_invalid = false;
  bool dynamic = false;
  bool delegate = false;
  bool admin_down = false;
};

// The LSP's own PCReq.
enum class RequestState : uint8_t { kIdle, kQueued, kSent, kBackingOff, kAnswered };

// An operation that the agent owes the RIB on its own account.
enum class Chore : uint8_t { kNone, kRestore, kKeepOnePath, kRevert, kRemove };

// Why the LSP's paths do not fit the router's capabilities.
enum class Misfit : uint8_t { kNone, kSetupType, kTooDeep, kTooManyPaths };

struct Lsp {
  struct Notes {
    std::string wire_name;
    std::string last_error;
    // As in v1::LspStatus.
    std::string no_route_reason;
    std::vector<v1::Metric> computed;
    std::vector<v1::Metric> unmet;
    std::optional<float> delay_difference_us;
    Time retry_at = kNever;
  };

  std::string_view name() const { return names.name(); }
  std::string_view wire_name() const {
    return notes->wire_name.empty() ? name() : std::string_view(notes->wire_name);
  }
  bool initiated() const { return identity.initiated; }
  bool admin_down() const { return intent.admin_down || (overrides && overrides->admin_down()); }
  bool up() const { return state.up() && misfit == Misfit::kNone; }
  bool orphan() const { return orphaned_at != kNever; }
  // With what a PCE set laid over the intent.
  const v1::Constraints& constraints() const;
  const Repeated<v1::Association>& associations() const;
  const v1::Constraints& intended_constraints() const;
  // The path that stands for all to a PCE without multipath: the heaviest that carries traffic.
  const Path* main_path() const;

  LspNames names;
  LspIdentity identity;
  LspIntent intent;
  LspState state;
  SharedAttributes overrides;
  Rare<Notes> notes;

  // When the state timeout began.
  Time orphaned_at = kNever;
  PlspId id = 0;
  // Tells this LSP from earlier holders of its id.
  uint32_t serial = 0;
  // The last RIB stream that mentioned it.
  uint32_t stream = 0;
  // Operations that the RIB has yet to answer.
  uint32_t operations = 0;
  uint32_t request_id = 0;
  // Peers that, in their present session, gave the delegation back or refused the request.
  PeerMask returned_by = 0;
  PeerMask failed_by = 0;

  PeerSlot owner = kNoPeer;
  PeerSlot supplier = kNoPeer;
  PeerSlot creator = kNoPeer;
  PeerSlot request_peer = kNoPeer;
  // The peer that was told of a removal which the RIB has yet to confirm.
  PeerSlot hidden_from = kNoPeer;
  // The creator named the policy in an encoding that it had not negotiated, and is answered in it.
  uint8_t creator_encoding = v1::POLICY_ENCODING_UNSPECIFIED;
  RequestState request = RequestState::kIdle;
  Chore chore = Chore::kNone;
  Misfit misfit = Misfit::kNone;
  uint8_t attempts = 0;

  // The paths are a PCE's, and the RIB holds a checkpoint.
  bool pce_supplied : 1 = false;
  // A Create that the RIB has not confirmed. It holds the name and id, and no one is told of it.
  bool provisional : 1 = false;
  bool removing : 1 = false;
  // An operation has timed out and is still unanswered.
  bool overdue : 1 = false;
  // The owner has sent an update since it got the delegation.
  bool updated : 1 = false;
  bool revoked : 1 = false;
  // The owner was chosen by an operator, a control request or a checkpoint, not by precedence.
  bool pinned : 1 = false;
  bool wants_new_route : 1 = false;
  bool delay_difference_exceeded : 1 = false;
  bool checkpoint_stale : 1 = false;
};

}  // namespace pcc
