// Brings policies the traffic that the file does not list. The Selector tells it of each policy,
// and it hands prefixes to Dataplane::Steer(). No call may change the table.
#pragma once

#include <string>
#include <string_view>

#include "southbound/rib/policy/table.h"

namespace pcc::rib {

// Ends the name of each LSP that is made on demand.
inline constexpr std::string_view kOnDemandSuffix = "/on-demand";

class Attractor {
 public:
  virtual ~Attractor() = default;

  // The policy's leader has been given its role, which may be the same as before.
  virtual void OnSettled(const Policy& policy) = 0;
  virtual void OnErased(const Policy& policy) = 0;
  // Adds what is steered into the policy, and why it exists.
  virtual void Describe(const Policy& policy, v1::ForwardingState& state) const = 0;

  // True after a start, for as long as the agent may have LSPs that an earlier process made on
  // demand. It is asked for them, and the snapshot does not end while they are being made again.
  virtual bool would_recall() const = 0;
  virtual void Recall(const std::string& name) = 0;
  virtual bool recalling() const = 0;
};

}  // namespace pcc::rib
