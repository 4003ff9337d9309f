#pragma once

#include <cstdint>

namespace pcep {

enum class UnitKind : uint8_t {
  kWholeMessage,  // Open, Keepalive, Close, StartTLS, PCMonRep, or a message of unknown type.
  kMonitoring,    // MONITORING, PCC-ID-REQ and PCE-IDs at the head of a PCReq or PCMonReq.
  kSvec,          // An SVEC with its objects, at the head of a PCReq, PCMonReq or PCRep.
  kRequest,       // PCReq, PCMonReq
  kResponse,      // PCRep
  kNotification,  // PCNtf: any RPs, then NOTIFICATIONs.
  kError,         // PCErr: any RPs or SRPs, then PCEP-ERRORs, then perhaps an LSP or OPEN.
  kReport,        // PCRpt
  kUpdate,        // PCUpd
  kInitiate,      // PCInitiate
};

}  // namespace pcep
