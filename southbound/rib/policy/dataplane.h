// Where the RIB's choices take effect: the one interface of the kernel, zebra and memory data
// planes.
//
// The RIB asks Reach() and CanBind() while it validates, then hands each policy's winner to
// Program(). No call may block or run long. What a data plane learns later, in its own callbacks on
// the event loop or in Work(), it records with Tell...(). After each turn of the loop the RIB takes
// that news and asks again, so a data plane never calls into the RIB.
#pragma once

#include <chrono>
#include <expected>
#include <optional>
#include <span>
#include <string>
#include <utility>
#include <vector>

#include "southbound/rib/policy/address.h"
#include "southbound/rib/policy/plan.h"

namespace pcc::rib {

// Numbers the policies that exist, densely from 0. A number is used again after Forget().
using PolicyId = uint32_t;

// Valid for one call.
struct PolicyRef {
  PolicyId id;
  const PolicyKey& key;
};

// What a policy does with its traffic. With no lists and without `drop`, it is not installed.
struct Forwarding {
  struct List {
    std::vector<Sid> sids;
    uint32_t weight = 1;
    bool operator==(const List&) const = default;
  };

  std::vector<List> lists;
  // In a reload, a value may come to this policy before its former one is programmed again.
  std::vector<Sid> bindings;
  // Null if the file steers nothing into the policy.
  SharedPrefixes steered;
  v1::ExplicitNull explicit_null = v1::EXPLICIT_NULL_UNSPECIFIED;
  bool drop = false;
  bool from_pce = false;
};

// A data plane's answer about a first segment, or about a policy's forwarding.
struct Standing {
  enum Kind : uint8_t {
    kUp,
    // The answer must follow within a few seconds. Meanwhile the path is reported as going up.
    kPending,
    // The network cannot carry it at present. A PCE's operation is accepted, and its path is down.
    kDown,
    // The data plane will not take it. A PCE's operation is undone and refused.
    kRefused,
  };

  Kind kind = kUp;
  // For the operator, with kDown and kRefused.
  std::string reason;

  bool failed() const { return kind == kDown || kind == kRefused; }
};

class Dataplane {
 public:
  // Repeats, and the numbers of policies that are gone, do no harm.
  struct News {
    std::vector<PolicyId> answered;
    std::vector<PolicyId> changed;
    std::vector<Sid> bindings;
    bool capabilities = false;
    std::string fatal;
  };

  virtual ~Dataplane() = default;

  // Takes a file's settings; on failure nothing has changed. The RIB then validates and programs
  // every policy again, in slices, and calls EndLoad().
  virtual std::expected<void, std::string> Configure(const Settings& settings) = 0;
  virtual void EndLoad() {}
  // Strikes from the file's capabilities what cannot be done.
  virtual void Narrow(v1::Capabilities& /*capabilities*/) {}

  // Whether a segment list, never empty, can start with `sid`, or an RSVP-TE route pass it. A
  // reason starts with the SID. A list that is pending may be handed to Program().
  virtual Standing Reach(PolicyRef policy, const Sid& sid) = 0;
  // The RIB is about to ask Reach() of all the policy's lists, so earlier questions may be
  // forgotten.
  virtual void Rewatch(PolicyId /*policy*/) {}
  virtual std::optional<float> Delay(std::span<const Sid> /*sids*/) const { return std::nullopt; }
  // False if something outside this RIB is known to use the value.
  virtual bool CanBind(const Sid& /*sid*/) const { return true; }

  // False spares the RIB the work of calling Program().
  virtual bool forwards() const { return false; }
  // False if `drop_upon_invalid` can have no effect.
  virtual bool can_drop() const { return true; }
  // Replaces the policy's forwarding. It is often called with what is installed already, which must
  // be cheap. After kDown or kRefused, now or later, the RIB takes that path down and calls this
  // with the next best, or with nothing; it tries the failed path again after TellChanged().
  virtual Standing Program(PolicyRef /*policy*/, const Forwarding& /*forwarding*/) { return {}; }
  // How the latest Program() of the policy stands now.
  virtual Standing StandingOf(PolicyId /*policy*/) const { return {}; }
  // Adds the next hops of a policy that is up. A data plane that leaves steering to another program
  // replaces what `state` says of it. The RIB cuts the lists short.
  virtual void Describe(PolicyId /*policy*/, v1::ForwardingState& /*state*/) const {}
  // Withdraws a policy that no longer exists.
  virtual void Forget(PolicyRef /*policy*/) {}

  // Sends a prefix that is not among any Forwarding's into a policy that is up or drops, or else
  // back to its ordinary route. It follows the policy's later forwarding. When the policy goes down
  // or is forgotten, each such prefix is steered again soon after.
  virtual void Steer(const Prefix& /*prefix*/, std::optional<PolicyId> /*policy*/) {}
  // The prefix wants a policy, and none is up. If an earlier process steered it, that lasts only as
  // long as the data plane holds the policies' own routes.
  virtual void AwaitPolicy(const Prefix& /*prefix*/) {}
  // All that an earlier process steered in that way has been steered again, if it is to be.
  virtual void EndSteeringHold() {}

  // Does one short slice of what is queued, such as one batch of requests. True if more can be done
  // at once; the RIB then slows down. It is called after each turn of the loop.
  virtual bool Work() { return false; }

  // Forwarding that predates this process is held for this long. After EndHold() the data plane
  // removes whatever has not been programmed again.
  virtual std::optional<std::chrono::milliseconds> hold() const { return std::nullopt; }
  virtual void EndHold() {}

  News TakeNews() { return std::exchange(news_, {}); }

 protected:
  // StandingOf() or Describe() would now say something else; "up" may be withdrawn in this way.
  void TellAnswered(PolicyId policy) { news_.answered.push_back(policy); }
  // Reach() would now say something else, or a path that failed deserves another try. The RIB
  // validates all the policy's paths and calls Program().
  void TellChanged(PolicyId policy) { news_.changed.push_back(policy); }
  // CanBind() would now say something else. The RIB validates the policies that have or want the
  // value and calls Program(): an automatic value is chosen anew, and a PCE that is still waiting
  // for this one is refused.
  void TellBinding(const Sid& sid) { news_.bindings.push_back(sid); }
  // Narrow() would now say something else. The RIB validates and programs every policy again.
  void TellCapabilities() { news_.capabilities = true; }
  // The process logs this and exits with status 1.
  void TellFatal(std::string reason) { news_.fatal = std::move(reason); }

 private:
  News news_;
};

}  // namespace pcc::rib
