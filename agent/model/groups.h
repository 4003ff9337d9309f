// The disjointness and protection groups, and the rules that span their members.
#pragma once

#include <absl/container/flat_hash_map.h>
#include <absl/container/flat_hash_set.h>

#include <expected>
#include <string>

#include "agent/model/lsp.h"
#include "pcep/wire/errors.h"

namespace pcc {

class GroupIndex {
 public:
  // Limits on what PCEs may add.
  static constexpr size_t kMaxGroups = 65536;
  static constexpr size_t kMaxMembers = 256;

  // An LSP's associations must not change between its Add and its Remove.
  void Add(const Lsp& lsp);
  void Remove(const Lsp& lsp);

  // Whether a PCE may make these the groups of `lsp`. `self` is its row in the table, if any.
  std::expected<void, pcep::Error> CheckJoin(const Lsp& lsp, const Lsp* self,
                                             const Repeated<v1::Association>& associations) const;

 private:
  absl::flat_hash_map<std::string, absl::flat_hash_set<const Lsp*>> members_;
};

}  // namespace pcc
