#include "southbound/rib/bgp/peer_reader.h"

#include <algorithm>

namespace pcc::rib::bgp {
namespace {

using Reading = std::expected<Update, std::string>;

Reading ParseAs(const Monitoring& monitoring, std::array<bool, 2> path_ids, bool from_frr) {
  Reading update = ParseUpdate(monitoring.update, {monitoring.two_byte_as, path_ids});
  if (update || !from_frr) return update;
  // FRR writes AS numbers as it would for the neighbour, and never sets the flag that says so.
  Reading narrow = ParseUpdate(monitoring.update, {true, path_ids});
  return narrow ? narrow : update;
}

std::array<std::vector<Nlri>*, 3> ListsOf(Update& update) {
  return {&update.withdrawn, &update.plain.routes, &update.multiprotocol.routes};
}

// The leading zeroes of a path identifier, taken for prefixes, repeat the default route.
bool MakesSense(Reading& reading) {
  return reading && std::ranges::none_of(ListsOf(*reading), [](const std::vector<Nlri>* routes) {
           return std::ranges::count_if(*routes, [](const Nlri& route) {
                    return route.prefix.length == 0 && route.path_id == 0;
                  }) > 1;
         });
}

void Distrust(Update& update) {
  update.colors.clear();
  update.merit.known = false;
}

}  // namespace

void PeerReader::OnPeerUp(const PeerUp& up) {
  for (const Family family : kFamilies) add_path_[family] |= up.add_path[family];
}

Reading PeerReader::Read(const Monitoring& monitoring, bool from_frr) {
  if (!add_path_[kIpv4] && !add_path_[kIpv6]) return ParseAs(monitoring, {}, from_frr);
  if (has_path_ids_ == true) return ParseAs(monitoring, add_path_, from_frr);
  Reading bare = ParseAs(monitoring, {}, from_frr);
  if (!has_path_ids_) {
    Reading numbered = ParseAs(monitoring, add_path_, from_frr);
    const bool bare_fits = MakesSense(bare);
    if (!numbered && !bare_fits) return numbered;
    if (!numbered || !bare_fits) has_path_ids_ = !bare_fits;
    if (!bare_fits) return numbered;
    // Either reading may be the true one, so the prefixes of both keep their ordinary routes.
    for (size_t i = 0; numbered && i < ListsOf(*bare).size(); ++i) {
      std::vector<Nlri>& routes = *ListsOf(*bare)[i];
      const std::vector<Nlri>& others = *ListsOf(*numbered)[i];
      if (routes == others) continue;
      routes.insert(routes.end(), others.begin(), others.end());
      Distrust(*bare);
    }
  }
  if (!bare) return bare;
  // Such a route is one of the neighbour's paths, and a better one may be hidden.
  const Family family = bare->plain.routes.empty() ? bare->multiprotocol.family : kIpv4;
  if (add_path_[family] && monitoring.peer.kind != Peer::kLocRib) Distrust(*bare);
  return bare;
}

}  // namespace pcc::rib::bgp
