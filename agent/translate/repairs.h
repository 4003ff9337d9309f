// Mends a PCE's message where it breaks a rule but can mean only one thing, so that everything
// after this reads standard PCEP.
#pragma once

#include <cstddef>
#include <span>

#include "agent/model/settings.h"
#include "pcep/grammar/grammar.h"

namespace pcc {

// Makes a mended copy of a message, a slice at a time. The message and its units must outlast that.
class Repair {
 public:
  // Never under the `strict` switch.
  static bool IsNeeded(const pcep::Message& message, std::span<const pcep::Unit> units,
                       const Switches& switches);
  Repair(const pcep::Message& message, std::span<const pcep::Unit> units);

  // Copies up to `most` objects.
  void Continue(const Quirks& quirks, size_t most);
  bool complete() const { return units_left_.empty(); }
  const pcep::Message& mended() const { return mended_; }

 private:
  std::span<const pcep::Unit> units_left_;
  // Of the first of those.
  size_t objects_copied_ = 0;
  pcep::Message mended_;
};

}  // namespace pcc
