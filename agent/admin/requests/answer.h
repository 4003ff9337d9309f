// What a PCE says, as the API's messages.
#pragma once

#include <optional>
#include <span>
#include <string>

#include "agent/admin/requests/question.h"
#include "agent/model/fields.h"
#include "pcc/v1/compute.pb.h"
#include "pcep/wire/errors.h"
#include "pcep/wire/message.h"

namespace pcc::requests {

// Reads a whole response, the fragments of a tree joined, and sets the outcome. Returns the PCErr
// that the PCE is owed, if any.
std::optional<pcep::ErrorCode> ReadResponse(std::span<const pcep::Object> objects,
                                            const Expectation& expected, v1::PathResponse& out);

// Adds a report for each PCE-ID object.
void ReadReports(std::span<const pcep::Object> objects, std::optional<uint32_t> request,
                 Repeated<v1::PceReport>& out);
// Adds each PCEP-ERROR object, and returns them in words.
std::string ReadErrors(std::span<const pcep::Object> objects, Repeated<v1::PcepError>& out);
v1::PcepNotification ReadNotification(const pcep::Notification& notification);

}  // namespace pcc::requests
