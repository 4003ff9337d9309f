// What the schema of the RIB file cannot say about its values.
#pragma once

#include <optional>
#include <string>
#include <string_view>

#include "pcc/v1/rib_file.pb.h"

namespace pcc::rib {

struct Mistake {
  // A field path, relative to the message that was checked.
  std::string key;
  std::string reason;

  Mistake Under(std::string_view field, int index = -1) &&;
};

using Verdict = std::optional<Mistake>;

// Checks ranges, addresses and required fields in `message` and in all that it holds.
Verdict CheckValues(const google::protobuf::Message& message);

}  // namespace pcc::rib
