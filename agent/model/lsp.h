// This folder is the agent's data: `control` makes most changes to it, and `pce` reports it. An Lsp
// is one row of the table (lsp_table.h), in three layers:
//
//   the RIB's put             -> intent -+
//   a PCE's update            -> terms  -+-> LayOver -> the attributes in force
//   the RIB's put or result   -> state                  the paths, and whether they are up
//
// Beside them are two state machines: delegation.h and route_search.h. Read terms.h next.
//
// A million rows must fit in 512 bytes each, so what few LSPs have is boxed or shared, and a route
// is kept in its wire form.
#pragma once

#include <absl/container/inlined_vector.h>

#include <cstdint>
#include <memory>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "agent/model/attributes.h"
#include "agent/model/delegation.h"
#include "agent/model/fields.h"
#include "agent/model/ids.h"
#include "agent/model/route_search.h"
#include "agent/model/settings.h"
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
  const T& operator*() const {
    static const T kDefault;
    return value_ ? *value_ : kDefault;
  }
  const T* operator->() const { return &**this; }
  T& Edit() {
    if (!value_) value_ = std::make_unique<T>();
    return *value_;
  }

 private:
  std::unique_ptr<T> value_;
};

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
  // As in v1::ProbeState.
  uint8_t liveness = v1::LIVENESS_UNSPECIFIED;
  uint8_t loss_percent = 0;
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
    // A serialised v1::ForwardingState, which only the operator sees.
    std::string forwarding;
  };

  bool up() const { return oper == v1::OPER_STATE_UP || oper == v1::OPER_STATE_ACTIVE; }

  absl::InlinedVector<Path, 1> paths;
  Rare<std::vector<pcep::Binding>> bindings;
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

// An LSP's symbolic name, with the names of its policy and candidate path. The symbolic name
// usually contains the other two, which then take no room.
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

// What the RIB's configuration asks for. An LSP that a PCE created has only its preference here.
struct LspIntent {
  bool operator==(const LspIntent&) const = default;
  // For an LSP that is neither dynamic nor delegable, the RIB takes only a Revert.
  bool takes_updates() const { return dynamic || delegate; }

  SharedAttributes attributes;
  uint32_t preference = 100;
  // A digest of an explicit LSP's configured paths, to tell when the operator changes them. 0 if
  // the LSP is dynamic or may not be delegated, or if those paths are unknown.
  uint32_t paths_digest = 0;
  std::optional<uint8_t> priority;
  uint8_t explicit_null = 0;  // A v1::ExplicitNull.
  bool drop_upon_invalid = false;
  bool dynamic = false;
  bool delegate = false;
  bool admin_down = false;
};

// What a PCE has set. See terms.h.
struct LspTerms {
  SharedTerms said;
  // The intent with `said` laid over it; null where that is just the intent.
  SharedAttributes in_force;
};

// Operations that the agent owes the RIB on its own account, as bits.
enum Chore : uint8_t {
  // The RIB has lost the PCE's paths.
  kRestore = 1 << 0,
  // The attributes in force are not those that the RIB was given.
  kResend = 1 << 1,
  // The paths or terms may use what their PCE no longer supports.
  kConform = 1 << 2,
  kRevert = 1 << 3,
  kRemove = 1 << 4,
};

// The LSP's dealings with the RIB.
struct RibWork {
  // The RibStream::generation() of the last stream that mentioned the LSP.
  uint32_t stream = 0;
  // Operations that the RIB has yet to answer, and those among them that have not timed out.
  uint32_t operations = 0;
  uint32_t awaited = 0;
  uint8_t chores = 0;
  // The RIB has yet to confirm the LSP's Create. The row holds the name and id, but no PCE or
  // operator is told of it.
  bool provisional : 1 = false;
  bool removing : 1 = false;
  bool checkpoint_stale : 1 = false;
  // Set from when kResend is due until the RIB has taken an update with the attributes in force.
  bool owes_resend : 1 = false;
  // The RIB was given a candidate path with a PCE's terms in it, and a copy of the rest.
  bool has_candidate_terms : 1 = false;
  // The definition of an LSP that a PCE created had terms, which every update must then override.
  bool defined_with_terms : 1 = false;
};

// Why the LSP's paths do not fit the router's capabilities.
enum class Misfit : uint8_t { kNone, kSetupType, kTooDeep, kTooManyPaths };

struct Lsp {
  struct Notes {
    std::string wire_name;
    // Where the path ends, if that is not its policy's endpoint (RFC 9862 section 4.4).
    pcep::Address destination;
    std::string last_error;
    // As in v1::LspStatus.
    std::string no_route_reason;
    std::vector<v1::Metric> computed;
    std::vector<v1::Metric> unmet;
    std::optional<float> delay_difference_us;
    // As in v1::LspInfo.
    std::optional<float> delay_over_bound_us;
    // The bandwidth that the present route was computed for, if the constraint has changed since.
    std::optional<double> routed_bandwidth_bps;
    // Why the last route that a PCE computed for the LSP was refused.
    std::optional<pcep::LspErrorCode> refusal;
  };

  std::string_view name() const { return names.name(); }
  std::string_view wire_name() const {
    return notes->wire_name.empty() ? name() : std::string_view(notes->wire_name);
  }
  const pcep::Address& destination() const {
    return notes->destination.is_set() ? notes->destination : identity.endpoint;
  }
  bool initiated() const { return identity.initiated; }
  PeerSlot owner() const { return delegation.owner(); }
  bool admin_down() const { return intent.admin_down || (terms.said && terms.said->admin_down()); }
  bool up() const { return state.up() && misfit == Misfit::kNone; }
  // Whether the delay or delay difference that the RIB measured is over its bound.
  bool breaks_delay_bound() const {
    return delay_difference_exceeded || notes->delay_over_bound_us;
  }
  // The LSP is being removed, so no other PCE is offered it.
  bool leaving() const {
    return rib.removing || (rib.chores & kRemove) != 0 || hidden_from != kNoPeer;
  }

  // The attributes in force: the intent's, with any terms laid over them. Null for most LSPs.
  const SharedAttributes& attributes() const {
    return terms.in_force ? terms.in_force : intent.attributes;
  }
  const v1::Constraints& constraints() const { return attributes()->constraints(); }
  const Repeated<v1::Association>& associations() const { return attributes()->associations(); }
  const v1::Constraints& intended_constraints() const { return intent.attributes->constraints(); }
  // The path that stands for all to a PCE without multipath: the heaviest that carries traffic.
  const Path* main_path() const;

  LspNames names;
  LspIdentity identity;
  LspIntent intent;
  LspTerms terms;
  LspState state;
  Delegation delegation;
  RouteSearch search;
  RibWork rib;
  Rare<Notes> notes;

  PlspId id = 0;
  // Tells this LSP from earlier holders of its id.
  uint32_t serial = 0;
  PeerSlot supplier = kNoPeer;
  PeerSlot creator = kNoPeer;
  // The peer that was told of a removal which the RIB has yet to confirm.
  PeerSlot hidden_from = kNoPeer;
  // The creator named the policy in an encoding that it had not negotiated, and is answered in it.
  uint8_t creator_encoding = v1::POLICY_ENCODING_UNSPECIFIED;
  Misfit misfit = Misfit::kNone;
  // The paths are a PCE's, and the RIB holds a checkpoint.
  bool pce_supplied = false;
  bool delay_difference_exceeded = false;
};

struct CandidateAttributes {
  std::string_view policy_name;
  std::string_view name;
  uint32_t preference;
  std::optional<uint8_t> priority;
  uint8_t explicit_null;
  bool drop_upon_invalid;
};
// The attributes in force: the intent's, with any terms laid over them.
CandidateAttributes CandidateAttributesOf(const Lsp& lsp);
void WriteIntendedCandidatePath(const Lsp& lsp, v1::CandidatePath& out);

}  // namespace pcc
