// A RIB that shares the PCE's process and clock, to time what starts at the RIB.
#pragma once

#include <memory>
#include <string>

#include "tests/bench/load/common.h"
#include "tests/bench/load/pce.h"

namespace bench {

class RibStream;

class Rib {
 public:
  explicit Rib(const std::string& target);
  ~Rib();

  // "seconds" from Hello until the agent acknowledges a batch sent after SnapshotEnd.
  Figures Snapshot(uint32_t policies);
  // Changes one label at a time: the "median" and "p99" until the PCE has the report.
  Figures ChangeLabels(Pce& pce, uint32_t count);
  // "seconds" until the PCE has the new depth, and the "messages" and "bytes" that it cost.
  Figures ChangeMsd(Pce& pce, uint32_t msd);

 private:
  void AwaitAck(uint64_t batch);

  std::unique_ptr<RibStream> stream_;
  uint32_t policies_ = 0;
  uint64_t last_batch_ = 0;
};

}  // namespace bench
