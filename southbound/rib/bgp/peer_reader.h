// Reads one peer's UPDATEs, whose encoding speakers do not always state truly.
//
// FRR and GoBGP leave out the path identifiers that they have negotiated (RFC 7911), and some bytes
// make sense either way. The first message that makes sense in only one way settles it.
#pragma once

#include "southbound/rib/bgp/bmp.h"

namespace pcc::rib::bgp {

class PeerReader {
 public:
  // RFC 9069 section 6.1.1: a Loc-RIB may come up once for each family.
  void OnPeerUp(const PeerUp& up);
  // A route that may be misread, or may hide a better one, comes without colours or merit.
  std::expected<Update, std::string> Read(const Monitoring& monitoring, bool from_frr);

 private:
  // By family.
  std::array<bool, 2> add_path_{};
  std::optional<bool> has_path_ids_;
};

}  // namespace pcc::rib::bgp
