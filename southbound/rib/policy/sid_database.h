// Turns segments into labels and SRv6 SIDs (RFC 9256 section 5.1).
#pragma once

#include <absl/container/flat_hash_map.h>
#include <absl/container/flat_hash_set.h>

#include <expected>
#include <string>

#include "pcc/v1/rib_file.pb.h"
#include "southbound/rib/policy/address.h"
#include "southbound/rib/policy/fault.h"

namespace pcc::rib {

struct LabelRange {
  Label first = 0;
  uint32_t size = 0;

  static LabelRange From(const v1::RibFile::LabelRange& range);
  bool Contains(Label label) const { return label >= first && label - first < size; }
  bool Overlaps(const LabelRange& other) const {
    return size != 0 && other.size != 0 && (Contains(other.first) || other.Contains(first));
  }
};

// Where the RIB chooses binding labels.
LabelRange BindingLabelsOf(const v1::RibFile::SegmentRouting& settings);
void SetValue(v1::BindingSid& binding, const Sid& sid);

// The data plane that a segment belongs to; unspecified if it has only a NAI.
v1::SetupType SetupTypeOf(const v1::Segment& segment);

class SidDatabase {
 public:
  SidDatabase() = default;
  // Takes the ranges; the SIDs are added one by one.
  explicit SidDatabase(const v1::RibFile::SegmentRouting& settings);

  std::expected<void, Fault> Add(const v1::Segment& known);
  std::expected<Sid, Fault> Resolve(const v1::Segment& segment, v1::SetupType type) const;
  // The segment's own label or address, whether or not the database knows it.
  std::expected<Sid, Fault> ValueOf(const v1::Segment& segment) const;
  // "SRGB" or "SRLB" if the IGP gives out any of `labels`; otherwise null.
  const char* BlockOf(LabelRange labels) const;

 private:
  // By the segment's NAI and algorithm.
  const Sid* Find(const v1::Segment& segment, v1::SetupType type) const;

  LabelRange srgb_{.first = 16000, .size = 8000};
  LabelRange srlb_{.first = 15000, .size = 1000};
  bool known_only_ = false;
  absl::flat_hash_set<Sid> known_;
  absl::flat_hash_map<std::string, Sid> by_nai_;
};

}  // namespace pcc::rib
