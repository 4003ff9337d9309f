#include "southbound/rib/policy/binding_pool.h"

#include <algorithm>
#include <bit>

namespace pcc::rib {
namespace {

constexpr int kMostFunctionBits = 24;

}  // namespace

// Function 0 is the locator's own address, so offset 0 is function 1.
BindingPool::BindingPool(const Prefix& prefix)
    : prefix_(prefix),
      function_bits_(std::min(kMostFunctionBits, 128 - prefix.length)),
      size_((1U << function_bits_) - 1) {}

Sid BindingPool::At(uint32_t offset) const {
  if (!prefix_) return first_label_ + offset;
  Address sid = prefix_->address;
  for (int i = 0; i < function_bits_; ++i) {
    const int at = prefix_->length + function_bits_ - 1 - i;
    sid.bytes[at / 8] |= ((offset + 1) >> i & 1) << (7 - at % 8);
  }
  return sid;
}

std::optional<uint32_t> BindingPool::OffsetOf(const Sid& sid) const {
  uint32_t offset = 0;
  if (const Label* label = std::get_if<Label>(&sid)) {
    offset = *label - first_label_;
  } else if (prefix_) {
    for (int at = prefix_->length; at < prefix_->length + function_bits_; ++at) {
      offset = offset << 1 | (std::get<Address>(sid).bytes[at / 8] >> (7 - at % 8) & 1);
    }
    --offset;
  }
  if (offset >= size_ || At(offset) != sid) return std::nullopt;
  return offset;
}

std::optional<Sid> BindingPool::Search(uint32_t hash,
                                       absl::FunctionRef<bool(const Sid&)> available) {
  if (empty()) return std::nullopt;
  taken_.resize(size_ / 64 + 1);
  const uint32_t start = hash % size_;
  for (const auto& [from, end] : {std::pair(start, size_), std::pair(0U, start)}) {
    for (uint32_t offset = from; offset < end;) {
      uint64_t& word = taken_[offset / 64];
      if (const int skipped = std::countr_one(word >> offset % 64); skipped != 0) {
        offset += skipped;
      } else if (Sid sid = At(offset); available(sid)) {
        return sid;
      } else {
        word |= uint64_t{1} << offset % 64;
      }
    }
  }
  return std::nullopt;
}

bool BindingPool::GiveBack(const Sid& sid) {
  const auto offset = OffsetOf(sid);
  if (offset && !taken_.empty()) taken_[*offset / 64] &= ~(uint64_t{1} << *offset % 64);
  return offset.has_value();
}

}  // namespace pcc::rib
