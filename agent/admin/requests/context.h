#pragma once

#include <cstdint>
#include <string>

#include "pcc/v1/lsp.pb.h"
#include "pcep/wire/address.h"
#include "pcep/wire/objects.h"

namespace pcc {

// The router and the session as they are when a one-off call starts.
struct InquiryContext {
  struct Setup {
    bool negotiated = false;
    bool algorithm = false;  // SR-Algorithm was negotiated.
    uint32_t max_sids = 0;   // What the PCE was told; 0 is no limit.
    bool refuse_delay_difference = false;
  };

  // The PCE's name.
  std::string pce;
  // The router's addresses, either of which may be unset, and our end of the session.
  pcep::Address ipv4;
  pcep::Address ipv6;
  pcep::Address local;

  Setup rsvp_te;
  Setup sr_mpls;
  Setup srv6;
  // The negotiated count; 0 if multipath was not negotiated.
  uint32_t max_paths = 0;
  bool weighted_paths = false;
  // Without the stateful capability there is no LSP object to carry a request's own count.
  bool stateful = true;

  uint8_t delay_difference_metric = pcep::metric_types::kDelayDifference;
  bool draft_order = false;
  // PCNtf may be sent.
  bool notifications = true;

  const Setup& For(v1::SetupType type) const {
    return type == v1::SETUP_TYPE_SR_MPLS ? sr_mpls : type == v1::SETUP_TYPE_SRV6 ? srv6 : rsvp_te;
  }
};

}  // namespace pcc
