// Where a probe leaves this router. Traffic is spread over all the next hops of a list's first
// segment, so probes must take each of them, and must do so before the list has a route of its own.
// The next hops, what each does to a first label, and the neighbours' link-layer addresses are
// therefore looked up here. Both forwarding data planes leave their labels in the kernel's table.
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
    // Why nothing can be sent this way; empty if it can.
    std::string failure;
  };

  static std::expected<std::unique_ptr<FirstHops>, KernelError> Open(event_base* loop);
  explicit FirstHops(Netlink netlink) : netlink_(std::move(netlink)) {}

  // The file's next hops take the place of the kernel's table for their labels.
  void Configure(const v1::RibFile::Kernel& settings);
  // Valid until the next call or turn of the loop. A label has at least one hop, which may be a
  // failure. An SRv6 SID has none unless it has several, as the kernel can route its probes.
  // With `doubtful`, an answer that the kernel gave a moment ago is not good enough.
  std::span<const Hop> Find(const Sid& first, bool doubtful, pcep::Time now);

 private:
  struct Neighbor {
    // The last address that was known.
    std::optional<std::vector<uint8_t>> link_address;
    pcep::Time next_lookup;
  };

  struct Found {
    std::vector<Hop> hops;
    pcep::Time at;
    // The hops may change with no notification: an SRv6 route's, or an unknown neighbour's.
    bool unsettled = false;
  };

  void OnLabel(Label label) override { found_.erase(Sid(label)); }
  void OnLink(uint32_t /*index*/) override { found_.clear(); }

  std::vector<Leg> LegsOf(Label first) const;
  std::vector<Leg> LegsOf(const Address& first);
  Hop HopOver(Leg leg, pcep::Time now);
  void LookUp(const Leg& leg, Neighbor& neighbor, pcep::Time now);

  Netlink netlink_;
  std::unique_ptr<Mirror> mirror_;
  absl::flat_hash_map<Label, std::vector<v1::RibFile::NextHop>> configured_;
  absl::flat_hash_map<std::pair<uint32_t, Address>, Neighbor> neighbors_;
  absl::flat_hash_map<Sid, Found> found_;
  // When `found_` is next emptied, since segments go out of use unannounced.
  pcep::Time next_sweep_;
};

}  // namespace pcc::rib::probe
