// Where the RIB's choices take effect.
#pragma once

#include <chrono>
#include <expected>
#include <optional>
#include <span>
#include <string>
#include <vector>

#include "southbound/rib/address.h"
#include "southbound/rib/plan.h"

namespace pcc::rib {

// What a policy does with its traffic. With no lists and without `drop`, it is not installed.
struct Forwarding {
  struct List {
    std::vector<Sid> sids;
    uint32_t weight = 1;
    bool operator==(const List&) const = default;
  };

  std::vector<List> lists;
  std::vector<Sid> bindings;
  v1::ExplicitNull explicit_null = v1::EXPLICIT_NULL_UNSPECIFIED;
  bool drop = false;
  bool from_pce = false;

  bool operator==(const Forwarding&) const = default;
};

class Dataplane {
 public:
  virtual ~Dataplane() = default;

  // Takes a file's settings, and strikes from `capabilities` what cannot be done. On failure
  // nothing has changed.
  virtual std::expected<void, std::string> Configure(const Settings& settings,
                                                     v1::Capabilities& capabilities) = 0;

  // Whether a segment list, never empty, can start with `sid`, or an RSVP-TE route pass it. Once
  // the answer changes, TakeChanged() names the policy.
  virtual std::expected<void, std::string> Reach(const PolicyKey& policy, const Sid& sid) = 0;
  virtual std::optional<float> Delay(std::span<const Sid> /*sids*/) const { return std::nullopt; }
  // False if something outside this RIB uses the value.
  virtual bool CanBind(const Sid& /*sid*/) const { return true; }

  // False spares the RIB the work of calling Program().
  virtual bool forwards() const { return false; }
  // Replaces the policy's forwarding. After a failure the RIB calls this again with what it wants
  // instead.
  virtual std::expected<void, std::string> Program(const PolicyKey& /*policy*/,
                                                   const Forwarding& /*forwarding*/) {
    return {};
  }
  // Withdraws a policy that no longer exists.
  virtual void Forget(const PolicyKey& /*policy*/) {}

  // The policies that must be validated and programmed again.
  virtual std::vector<PolicyKey> TakeChanged() { return {}; }

  // Forwarding that predates this process is held until EndHold(), then dropped by Sweep() unless
  // it has been programmed again in between.
  virtual std::optional<std::chrono::milliseconds> hold() const { return std::nullopt; }
  virtual void EndHold() {}
  virtual void Sweep() {}
};

}  // namespace pcc::rib
