// Make before break: operations that wait, unapplied, until probes have tried their paths. The LSP
// and its policy go on as before meanwhile.
#pragma once

#include <absl/container/flat_hash_map.h>

#include <string>
#include <utility>
#include <vector>

#include "pcc/v1/rib.pb.h"
#include "southbound/rib/policy/address.h"

namespace pcc::rib {

class Trials {
 public:
  struct Trial {
    PolicyKey policy;
    v1::Operation operation;
  };

  bool Has(const std::string& lsp) const { return !by_lsp_.empty() && by_lsp_.contains(lsp); }
  bool HasAnyIn(const PolicyKey& policy) const { return counts_.contains(policy); }

  void Add(Trial&& trial) {
    ++counts_[trial.policy];
    const std::string lsp = trial.operation.name();
    by_lsp_.emplace(lsp, std::move(trial));
  }
  // The prober has news of the LSP.
  void Wake(const std::string& lsp) {
    if (Has(lsp)) woken_.push_back(lsp);
  }
  // An LSP may be named twice.
  std::vector<std::string> TakeWoken() { return std::exchange(woken_, {}); }
  Trial Take(const std::string& lsp) {
    Trial trial = std::move(by_lsp_.extract(lsp).mapped());
    if (--counts_[trial.policy] == 0) counts_.erase(trial.policy);
    return trial;
  }

 private:
  absl::flat_hash_map<std::string, Trial> by_lsp_;
  absl::flat_hash_map<PolicyKey, uint32_t> counts_;
  std::vector<std::string> woken_;
};

}  // namespace pcc::rib
