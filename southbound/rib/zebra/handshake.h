// Finds out which release zebra is, by requests that are harmless in all of them:
//
//   1. The older HELLO draws CAPABILITIES. From 10.0 it draws ERROR, and the newer HELLO is sent.
//   2. The number and size of CAPABILITIES name a release.
//   3. An unknown command draws ERROR, whose number must be that release's. This tells 8.4 from
//      older releases, which send the same CAPABILITIES.
//   4. The label manager must answer at that release's number.
//
// If the operator names the release, its HELLO is sent at once, and only step 4 is checked.
#pragma once

#include <expected>
#include <optional>
#include <string>

#include "southbound/rib/zebra/zapi.h"

namespace pcc::rib::zebra {

class Handshake {
 public:
  // `named` may be null. Once done(), `out` speaks zebra's release.
  Handshake(const Release* named, Outbox& out);

  // An error says why this zebra is refused.
  std::expected<void, std::string> OnFrame(const Frame& frame);

  bool done() const { return step_ == Step::kDone; }
  bool mpls() const { return mpls_; }
  // Why zebra is refused if it says no more; nothing if it has yet to answer anything.
  std::optional<std::string> WhyStuck() const;

 private:
  enum class Step { kOlderHello, kHello, kError, kLabels, kDone };

  std::expected<void, std::string> OnHelloAnswer(const Frame& frame);
  std::unexpected<std::string> Refusal(const std::string& symptom) const;

  const Release* named_;
  Outbox& out_;
  Step step_;
  bool answered_ = false;
  bool mpls_ = false;
};

}  // namespace pcc::rib::zebra
