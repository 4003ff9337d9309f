// One line for each thing that the agent sends, with its objects in wire order.
#pragma once

#include <span>
#include <string>

#include "pcc/v1/rib.pb.h"
#include "pcep/wire/message.h"

namespace pcc::test {

// "report a srp=7 D active [16005]". D, S and C are the LSP's flags; a removal is "removed"; a
// PATH-ATTRIB is "path=ID*WEIGHT"; a METRIC is "mTYPE<=BOUND" or "mTYPE=VALUE", with "?" if it is
// optional.
std::string Describe(pcep::MessageType type, std::span<const pcep::Object> unit);
// "rib update a [16005]".
std::string Describe(const v1::Operation& operation);

}  // namespace pcc::test
