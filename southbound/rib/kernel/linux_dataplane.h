// Forwards by SR-MPLS and SRv6 routes in the Linux kernel.
#pragma once

#include <atomic>
#include <memory>

#include "southbound/rib/dataplane.h"
#include "southbound/rib/kernel/installer.h"
#include "southbound/rib/kernel/resolver.h"

namespace pcc::rib {

class LinuxDataplane : public Dataplane {
 public:
  static std::expected<std::unique_ptr<LinuxDataplane>, std::string> Open();
  LinuxDataplane(Netlink requests, Netlink events)
      : fib_(std::move(requests)), events_(std::move(events)) {}

  // After the first Configure(), one other thread may wait on the descriptor and read it. True asks
  // for a call of TakeChanged().
  int event_fd() const { return events_.fd(); }
  bool ReadEvents();

  std::expected<void, std::string> Configure(const Settings& settings,
                                             v1::Capabilities& capabilities) override;
  std::expected<void, std::string> Reach(const PolicyKey& policy, const Sid& sid) override;
  bool CanBind(const Sid& sid) const override;
  bool forwards() const override { return true; }
  std::expected<void, std::string> Program(const PolicyKey& policy,
                                           const Forwarding& forwarding) override;
  void Forget(const PolicyKey& policy) override;
  std::vector<PolicyKey> TakeChanged() override;
  std::optional<std::chrono::milliseconds> hold() const override;
  void EndHold() override;
  void Sweep() override;

 private:
  // What notifications ask for, as bits.
  enum Work : unsigned { kResolve = 1, kAudit = 2 };

  std::expected<void, std::string> Restrict(v1::Capabilities& capabilities);
  std::expected<Layout, std::string> LayOut(const PolicyKey& policy, const Forwarding& forwarding);
  std::expected<void, KernelError> Audit(Resolver::Policies& changed);

  Fib fib_;
  Netlink events_;
  Resolver resolver_{fib_};
  Marks marks_;
  std::optional<Installer> installer_;
  absl::flat_hash_map<PolicyKey, std::vector<Prefix>> steering_;
  // Policies that the kernel refused or that the hold kept from a route, to try again.
  Resolver::Policies unfinished_;
  std::chrono::milliseconds hold_{};
  bool holding_ = true;
  // The hold has just ended.
  bool released_ = false;
  std::atomic<unsigned> work_ = 0;
};

}  // namespace pcc::rib
