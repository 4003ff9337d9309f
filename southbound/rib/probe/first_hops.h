// Where a labelled probe leaves this router. The kernel forwards only along installed routes, and a
// list is probed before it has one, so the first label's swap or pop and the neighbour's link-layer
// address are looked up here. Both forwarding data planes leave their labels in the kernel's table.
#pragma once

#include <expected>
#include <memory>
#include <string>
#include <vector>

#include "pcep/session/time.h"
#include "southbound/rib/kernel/mirror.h"

namespace pcc::rib::probe {

class FirstHops : Mirror::Listener {
 public:
  struct Hop {
    uint32_t interface = 0;
    // In place of the first label.
    std::vector<Label> labels;
    std::vector<uint8_t> link_address;
  };

  static std::expected<std::unique_ptr<FirstHops>, KernelError> Open(event_base* loop);
  explicit FirstHops(Netlink netlink) : netlink_(std::move(netlink)) {}

  // These take the place of the kernel's table for their labels.
  void Configure(const v1::RibFile::Kernel& settings);
  // `turn` chooses among several next hops.
  std::expected<Hop, std::string> Find(Label first, uint32_t turn, pcep::Time now);

 private:
  struct Neighbor {
    // The last that was known.
    std::optional<std::vector<uint8_t>> link_address;
    pcep::Time next_lookup;
  };

  std::vector<Leg> UsableLegs(Label first) const;
  void LookUp(const Leg& leg, Neighbor& neighbor, pcep::Time now);

  Netlink netlink_;
  std::unique_ptr<Mirror> mirror_;
  absl::flat_hash_map<Label, std::vector<v1::RibFile::NextHop>> configured_;
  absl::flat_hash_map<std::pair<uint32_t, Address>, Neighbor> neighbors_;
};

}  // namespace pcc::rib::probe
