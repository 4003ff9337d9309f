// What we advertise, and what a session can then use. These are pure functions of the two sides'
// TLVs, which is why a refreshed session ends up equal to a fresh one.
#pragma once

#include <cstdint>
#include <expected>
#include <optional>
#include <string>
#include <vector>

#include "agent/model/negotiated.h"
#include "agent/model/settings.h"
#include "pcc/v1/admin.pb.h"
#include "pcep/wire/errors.h"
#include "pcep/wire/tlvs.h"

namespace pcc {

// The TLVs of both an Open and an Open Refresh, apart from the database version.
pcep::OpenTlvs DeriveOpenTlvs(const v1::Capabilities& router, const PeerSettings& peer);
Negotiated Negotiate(const pcep::OpenTlvs& ours, const pcep::OpenTlvs& theirs,
                     const Switches& switches);
// What the router can do, whatever any PCE supports.
Negotiated OwnCapabilities(const v1::Capabilities& router);
// Why a PCE's TLVs cannot be accepted, if so.
std::optional<pcep::Error> VetOpenTlvs(const pcep::OpenTlvs& ours, const pcep::OpenTlvs& theirs,
                                       const Switches& switches);
bool ListsAssociation(const pcep::OpenTlvs& tlvs, uint16_t type);

}  // namespace pcc
