#pragma once

#include <absl/container/flat_hash_set.h>

#include <array>
#include <deque>
#include <memory>
#include <string_view>
#include <vector>

#include "agent/model/id_set.h"
#include "agent/model/lsp.h"

namespace pcc {

// The LSPs by PLSP-ID and by name. An LSP stays at its address until it is erased.
class LspTable {
 public:
  Lsp* Find(PlspId id) const { return id < by_id_.size() ? by_id_[id].get() : nullptr; }
  Lsp* Find(std::string_view name) const;
  // Also null if another LSP has taken over the id.
  Lsp* Find(PlspId id, uint32_t serial) const {
    Lsp* lsp = Find(id);
    return lsp != nullptr && lsp->serial == serial ? lsp : nullptr;
  }
  size_t size() const { return size_; }
  // Every id is below this.
  PlspId end() const { return by_id_.size(); }

  // The name must be new and the table not full. The LSP gets `wanted` as its id if that is free.
  Lsp& Insert(Lsp lsp, PlspId wanted = 0);
  // Gives the LSP another id, to free its own. The table must not be full.
  void Renumber(Lsp& lsp);
  std::unique_ptr<Lsp> Erase(Lsp& lsp);

 private:
  struct ByName {
    using is_transparent = void;
    static std::string_view Key(std::string_view name) { return name; }
    static std::string_view Key(const Lsp* lsp) { return lsp->name(); }
    size_t operator()(const auto& key) const { return absl::Hash<std::string_view>()(Key(key)); }
    bool operator()(const auto& a, const auto& b) const { return Key(a) == Key(b); }
  };
  using NameIndex = absl::flat_hash_set<Lsp*, ByName, ByName>;

  static size_t ShardOf(std::string_view name);
  PlspId FreeId();
  Lsp& Place(std::unique_ptr<Lsp> lsp, PlspId id);

  std::vector<std::unique_ptr<Lsp>> by_id_;
  // In shards, so that no single rehash holds up the loop.
  std::array<NameIndex, 256> by_name_;
  std::deque<PlspId> released_;
  PlspId next_unused_ = 1;
  // Ids that checkpoints took ahead of next_unused_. Once released, they rest like any other.
  IdSet claimed_;
  uint32_t next_serial_ = 1;
  size_t size_ = 0;
};

}  // namespace pcc
