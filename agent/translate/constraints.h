// v1::Constraints to and from the attribute objects of a request, a report or an update.
#pragma once

#include <cstdint>
#include <expected>
#include <optional>
#include <span>
#include <vector>

#include "agent/model/field_error.h"
#include "agent/model/fields.h"
#include "pcc/v1/lsp.pb.h"
#include "pcep/wire/errors.h"
#include "pcep/wire/message.h"

namespace pcc {

struct ConstraintContext {
  uint8_t delay_difference_metric = pcep::metric_types::kDelayDifference;
  // SR-Algorithm was negotiated for the setup type.
  bool algorithm = false;
  // There are, or may be, several paths. Otherwise the delay difference is left out or ignored.
  bool several_paths = false;
  // The objects go in a PCRpt, not a PCReq.
  bool report = false;
  // The session's depth limit, above which no SID-depth bound is sent (RFC 8664 section 4.5).
  // 0 is none.
  uint32_t max_sids = 0;
};

// An error's field is relative to the Constraints.
std::expected<void, FieldError> CheckConstraints(const v1::Constraints& constraints);
std::expected<void, FieldError> CheckMetric(const v1::Metric& metric);

// Appends the objects, in the published order, for constraints that passed CheckConstraints. Each
// has P set unless it is an optional metric. `paths` is not among them: it goes in the LSP object.
void AppendConstraints(const v1::Constraints& constraints, const ConstraintContext& context,
                       std::vector<pcep::Object>& out);

// Whether AppendConstraints sends `max_sids` in place of the SID depth that the constraints give.
bool LowersSidDepth(const v1::Constraints& constraints, uint32_t max_sids);

// Lays what a PCE's attribute objects set over `constraints`, and returns whether that changed
// anything: an echo of what AppendConstraints sent does not. Other objects, computed metrics and
// Cisco's policy object are passed over, as is an IRO or XRO with P clear that Segments cannot
// express. Fails, changing nothing, with 19/33 or UnusableParameter.
std::expected<bool, pcep::Error> MergeConstraints(std::span<const pcep::Object> objects,
                                                  const ConstraintContext& context,
                                                  v1::Constraints& constraints);

// Whether a METRIC from a PCE is a result, not a bound or the metric to minimise. Many PCEs leave C
// clear on a result, so a value other than 0 counts as one too.
bool IsComputedMetric(const pcep::Metric& metric, uint8_t delay_difference_metric);

v1::Metric ToMetric(const pcep::Metric& metric, uint8_t delay_difference_metric);
// `metric` must have passed CheckMetric.
pcep::Object ToMetricObject(const v1::Metric& metric, uint8_t delay_difference_metric);
// Padded as on the wire.
pcep::VendorInformation ToVendorObject(const v1::VendorInformation& vendor);

struct DelayDifferenceBound {
  float max_us = 0;
  bool optional = false;
};
// From max_delay_difference_us or from `metrics`; CheckConstraints allows only one of them.
std::optional<DelayDifferenceBound> FindDelayDifferenceBound(const v1::Constraints& constraints);

// Bits a second in the API, bytes a second on the wire.
inline float ToWireBandwidth(double bps) { return static_cast<float>(bps / 8); }

}  // namespace pcc
