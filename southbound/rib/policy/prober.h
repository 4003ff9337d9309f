// What the RIB asks of whatever probes segment lists; probe/ implements it. Like a data plane, a
// prober never calls into the RIB: it records news, which the RIB takes after each turn.
#pragma once

#include <expected>
#include <optional>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "southbound/rib/policy/plan.h"

namespace pcc::rib {

struct ProbedLsp {
  std::string_view name;
  SharedProbe settings;
  Address source;
  // Of an SRv6 probe's outer header.
  Address ipv6_source;
  Address endpoint;
  std::vector<std::vector<Sid>> lists;
};

class Prober {
 public:
  struct Reading {
    v1::Liveness liveness = v1::LIVENESS_PENDING;
    uint32_t loss_percent = 0;
    std::optional<float> delay_us;
    // Why the list is down or held down.
    std::string reason;
  };

  struct News {
    // The LSPs of which Read() or Try() would now say something else. Repeats do no harm.
    std::vector<std::string> changed;
    std::optional<v1::ProbeCounters> counters;
  };

  virtual ~Prober() = default;

  // On failure nothing has changed.
  virtual std::expected<void, std::string> Configure(const Settings& settings) = 0;
  // False if the data plane sends no packets, so that there is nothing to probe.
  virtual bool probes() const { return true; }

  // These are the LSP's lists from now on. A list keeps its state if the LSP has it already, or if
  // Try() has just passed it. Any other must answer a probe that is sent from now on.
  virtual void Watch(const ProbedLsp& lsp) = 0;
  virtual void Unwatch(std::string_view lsp) = 0;
  // What is known of a list that is watched.
  virtual Reading Read(std::string_view lsp, std::span<const Sid> list) const = 0;
  // Probes lists that the LSP may be given, beside those that it has. The result is up if the LSP
  // may take them, and pending for at most a few seconds. With `anew` the request has just come,
  // and no earlier probe counts; without, the caller asks again after a pending result.
  virtual Reading Try(const ProbedLsp& lsp, bool anew) = 0;
  // The LSP's last change is being undone. Its former lists never lost their traffic, so the
  // Watch() that follows takes them back as they were.
  virtual void Reinstate(std::string_view lsp) = 0;

  virtual News TakeNews() = 0;
};

}  // namespace pcc::rib
