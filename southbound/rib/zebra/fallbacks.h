// Keeps coloured BGP routes on the IGP's present path while their policy is down.
//
// Before FRR 10.1, bgpd heeds only those changes to a coloured route's next hop that come from its
// policy. Once the route has fallen back it stays where it is, and is lost if that link fails. But
// when a policy that is up gets deleted, zebra tells bgpd the IGP's path. So whenever the route to
// the endpoint changes, a policy of any label that resolves is set and, in the same write, deleted.
#pragma once

#include <absl/container/flat_hash_map.h>
#include <absl/container/flat_hash_set.h>

#include <array>
#include <deque>
#include <optional>

#include "southbound/rib/zebra/first_labels.h"
#include "southbound/rib/zebra/kernel_labels.h"

namespace pcc::rib::zebra {

class Fallbacks {
 public:
  // The name of those short-lived policies. zebra's statuses for it are ignored.
  static constexpr std::string_view kName = "pcc-rib refresh";

  Fallbacks(Outbox& out, FirstLabels& first_labels, const KernelLabels& kernel)
      : out_(out), first_labels_(first_labels), kernel_(kernel) {}

  // zebra must not have the policy from Add() until Remove().
  void Add(const Key& key);
  void Remove(const Key& key);

  void OnRouteChanged(const Address& endpoint);
  // The label's probe or kernel route has changed.
  void OnLabelChanged(Label label);

  bool has_work() const { return families_[0].has_work() || families_[1].has_work(); }
  void Work(int quota);
  void Reset();

 private:
  struct Family {
    std::deque<Key> due;
    // The label of the latest refresh.
    std::optional<Label> label;
    // No label is known to resolve.
    bool stuck = false;

    bool has_work() const { return !due.empty() && !stuck; }
  };
  // An endpoint's down policies by colour, each with whether it is in Family::due.
  using Colors = absl::flat_hash_map<uint32_t, bool>;

  void MakeDue(const Address& endpoint, Colors::value_type& color);
  std::optional<Label> FindLabel(bool ipv6);

  Outbox& out_;
  FirstLabels& first_labels_;
  const KernelLabels& kernel_;
  absl::flat_hash_map<Address, Colors> down_;
  // IPv4, then IPv6.
  std::array<Family, 2> families_;
};

}  // namespace pcc::rib::zebra
