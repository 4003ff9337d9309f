// The values from which the RIB chooses binding SIDs: a range of labels, or an IPv6 prefix.
#pragma once

#include <absl/functional/function_ref.h>

#include <cstdint>
#include <optional>
#include <vector>

#include "southbound/rib/policy/address.h"
#include "southbound/rib/policy/sid_database.h"

namespace pcc::rib {

class BindingPool {
 public:
  BindingPool() = default;
  explicit BindingPool(LabelRange labels) : first_label_(labels.first), size_(labels.size) {}
  explicit BindingPool(const Prefix& prefix);

  bool empty() const { return size_ == 0; }

  // The first value from `hash` onwards that is `available`. One that is not is skipped until it is
  // given back, so a search in a full pool reads only a bitmap.
  std::optional<Sid> Search(uint32_t hash, absl::FunctionRef<bool(const Sid&)> available);
  // False if the value is not of this pool.
  bool GiveBack(const Sid& sid);

 private:
  Sid At(uint32_t offset) const;
  std::optional<uint32_t> OffsetOf(const Sid& sid) const;

  Label first_label_ = 0;
  std::optional<Prefix> prefix_;
  // The length of an SRv6 SID's function, which follows the prefix.
  int function_bits_ = 0;
  uint32_t size_ = 0;
  // A bit for each value that is known to be taken.
  std::vector<uint64_t> taken_;
};

}  // namespace pcc::rib
