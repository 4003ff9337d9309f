#pragma once

#include "pcc/v1/lsp.pb.h"

namespace pcc {

// A bound that has a field of its own in v1::Constraints.
struct NamedBound {
  const char* field;
  int number;
  v1::MetricType type;
  bool (v1::Constraints::*has)() const;
  float (v1::Constraints::*get)() const;
  void (v1::Constraints::*set)(float);
};

#define PCC_NAMED_BOUND(field, Field, type)                                                   \
  NamedBound {                                                                                \
    #field, v1::Constraints::k##Field##FieldNumber, v1::METRIC_TYPE_##type,                   \
        &v1::Constraints::has_##field, &v1::Constraints::field, &v1::Constraints::set_##field \
  }

inline constexpr NamedBound kNamedBounds[] = {
    PCC_NAMED_BOUND(max_igp_metric, MaxIgpMetric, IGP),
    PCC_NAMED_BOUND(max_te_metric, MaxTeMetric, TE),
    PCC_NAMED_BOUND(max_hops, MaxHops, HOPS),
    PCC_NAMED_BOUND(max_sid_depth, MaxSidDepth, SID_DEPTH),
    PCC_NAMED_BOUND(max_delay_us, MaxDelayUs, DELAY),
    PCC_NAMED_BOUND(max_delay_variation_us, MaxDelayVariationUs, DELAY_VARIATION),
    PCC_NAMED_BOUND(max_loss_percent, MaxLossPercent, LOSS),
    PCC_NAMED_BOUND(max_delay_difference_us, MaxDelayDifferenceUs, DELAY_DIFFERENCE),
};

#undef PCC_NAMED_BOUND

// The types of the BU object (RFC 8233 section 3.2.3).
inline constexpr uint8_t kLinkUtilization = 1;
inline constexpr uint8_t kReservedUtilization = 2;

inline constexpr uint32_t kDefaultPriority = 7;

}  // namespace pcc
