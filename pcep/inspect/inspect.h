// Shows a message to a person or a program, and says what is wrong with it.
#pragma once

#include <string>

#include "pcep/inspect/input.h"
#include "pcep/inspect/options.h"

namespace pcep {

struct Inspection {
  std::string text;  // Ends in a newline.
  // Empty, or the first reason why the message does not decode or, with `check`, conform.
  std::string failure;
};

Inspection Inspect(const InputMessage& input, const InspectOptions& options = {});

}  // namespace pcep
