// One PathRequest as PCEP objects.
#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <vector>

#include "agent/admin/requests/context.h"
#include "agent/model/failure.h"
#include "agent/model/field_error.h"
#include "agent/translate/constraints.h"
#include "pcc/v1/compute.pb.h"
#include "pcep/wire/message.h"

namespace pcc::requests {

// What the answer to a request is held to.
struct Expectation {
  uint32_t request_id = 0;
  v1::SetupType setup_type = v1::SETUP_TYPE_UNSPECIFIED;
  bool tree = false;
  bool expansion = false;
  // The most forward paths that the answer may have; 0 is no limit.
  uint32_t max_paths = 0;
  bool multipath = false;
  bool weighted_paths = false;
  ConstraintContext constraints;
  std::optional<DelayDifferenceBound> delay_difference;
  // The request's constraints, for the bounds other than the delay difference.
  v1::Constraints bounds;
};

struct LeafGroup {
  pcep::P2mpEndPoints end_points;
  // Empty, or one for each destination.
  std::vector<pcep::Rro> routes;
};

struct Question {
  Expectation expectation;
  // The RP first and the rest in no order. Each fragment of a tree repeats them.
  std::vector<pcep::Object> objects;
  std::vector<LeafGroup> leaves;
};

inline std::unexpected<Failure> Invalid(const FieldError& error) {
  return Fail(Failure::kInvalidArgument, error.field + ": " + error.reason);
}

// `field` names the request in errors.
Outcome<Question> MakeQuestion(const v1::PathRequest& request, const std::string& field,
                               uint32_t request_id, const InquiryContext& context);

}  // namespace pcc::requests
