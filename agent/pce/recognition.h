// Tells a known PCE by its Open, for the auto profile.
#pragma once

#include <string_view>

#include "pcc/v1/config.pb.h"
#include "pcep/wire/objects.h"

namespace pcc {

struct Recognition {
  v1::Profile profile = v1::PROFILE_STANDARD;
  // For the operator. Both are empty for a PCE that is not known.
  std::string_view product;
  std::string_view evidence;
};

Recognition Recognize(const pcep::Open& ours, const pcep::Open& theirs);

}  // namespace pcc
