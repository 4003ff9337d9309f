// The list of LSPs that Pola keeps. It acts on the first entry with a policy's colour and endpoint,
// so no other candidate path of the policy may stand ahead of the one that is delegated to it.
#pragma once

#include <absl/container/flat_hash_map.h>

#include <cstdint>
#include <optional>
#include <utility>
#include <vector>

#include "agent/model/lsp.h"

namespace pcc {

class PathOrder {
 public:
  // Records a report, and returns whether it must leave out the policy.
  bool OnReport(const Lsp& lsp, bool delegated);
  void OnRemoval(PlspId id);
  // If the LSP is its policy's delegated path, the others that are ahead of it with the policy.
  std::vector<PlspId> AheadOf(PlspId id) const;
  // The LSPs that must be reported again, with or without their policy, since the last call.
  std::vector<PlspId> TakeMisreported() { return std::exchange(misreported_, {}); }

 private:
  using Policy = std::pair<uint32_t, pcep::Address>;
  struct Entry {
    size_t position = 0;
    std::optional<Policy> policy;
    // 0 unless the path is delegated. Pola should act on the policy's path with the highest claim.
    uint64_t claim = 0;
    bool without_policy = false;
  };

  // Null if the policy has no delegated path.
  const Entry* Chosen(const Policy& policy) const;
  bool IsAhead(const Entry& entry) const;
  void Review(const std::optional<Policy>& policy);

  std::vector<PlspId> list_;
  absl::flat_hash_map<PlspId, Entry> entries_;
  absl::flat_hash_map<Policy, std::vector<PlspId>> members_;
  std::vector<PlspId> misreported_;
};

}  // namespace pcc
