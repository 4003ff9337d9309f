// A whole call as the messages that carry it.
#pragma once

#include <cstdint>
#include <functional>
#include <vector>

#include "agent/admin/requests/context.h"
#include "agent/admin/requests/question.h"
#include "agent/model/failure.h"
#include "pcc/v1/compute.pb.h"
#include "pcep/wire/message.h"

namespace pcc::requests {

// The most requests, and the most sets, in one call.
inline constexpr int kMaxRequests = 1024;

struct Plan {
  // Each message is known to encode without error.
  std::vector<pcep::Message> messages;
  // One for each request, in order.
  std::vector<Expectation> expectations;
};

Outcome<Plan> PlanCompute(const v1::ComputeRequest& request, const InquiryContext& context,
                          const std::function<uint32_t()>& next_request_id, uint32_t monitoring_id);
Outcome<Plan> PlanMonitor(const v1::MonitorRequest& request, const InquiryContext& context,
                          const std::function<uint32_t()>& next_request_id, uint32_t monitoring_id);

}  // namespace pcc::requests
