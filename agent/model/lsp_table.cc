#include "agent/model/lsp_table.h"

#include <limits>

namespace pcc {
namespace {

// An id rests until this many others have been released, so that a PCE's late message about a
// removed LSP does not meet a new one. Using them again at all keeps memory flat under churn.
constexpr size_t kRestingIds = 16384;
constexpr PlspId kSmallTable = 1 << 15;

}  // namespace

size_t LspTable::ShardOf(std::string_view name) {
  // The top bits, because each shard indexes by the low ones.
  return ByName()(name) >> (std::numeric_limits<size_t>::digits - 8);
}

Lsp* LspTable::Find(std::string_view name) const {
  const NameIndex& shard = by_name_[ShardOf(name)];
  const auto found = shard.find(name);
  return found == shard.end() ? nullptr : *found;
}

PlspId LspTable::FreeId() {
  while (true) {
    PlspId id = 0;
    if (released_.size() > kRestingIds || next_unused_ > kMaxPlspId) {
      id = released_.front();
      released_.pop_front();
    } else {
      id = next_unused_++;
      if (claimed_.erase(id)) continue;
    }
    // A checkpoint may have claimed the id out of turn.
    if (Find(id) == nullptr) return id;
  }
}

Lsp& LspTable::Place(std::unique_ptr<Lsp> lsp, PlspId id) {
  // Moving a large index would hold up the loop. Room that is not used takes no memory.
  if (id >= kSmallTable) by_id_.reserve(kMaxPlspId + 1);
  if (id >= by_id_.size()) by_id_.resize(id + 1);
  lsp->id = id;
  by_id_[id] = std::move(lsp);
  return *by_id_[id];
}

Lsp& LspTable::Insert(Lsp lsp, PlspId wanted) {
  const bool granted = wanted != 0 && wanted <= kMaxPlspId && Find(wanted) == nullptr;
  if (granted && wanted >= next_unused_) claimed_.insert(wanted);
  Lsp& placed = Place(std::make_unique<Lsp>(std::move(lsp)), granted ? wanted : FreeId());
  placed.serial = next_serial_++;
  by_name_[ShardOf(placed.name())].insert(&placed);
  ++size_;
  return placed;
}

void LspTable::Renumber(Lsp& lsp) {
  const PlspId id = FreeId();
  released_.push_back(lsp.id);
  Place(std::move(by_id_[lsp.id]), id);
}

std::unique_ptr<Lsp> LspTable::Erase(Lsp& lsp) {
  by_name_[ShardOf(lsp.name())].erase(&lsp);
  released_.push_back(lsp.id);
  --size_;
  return std::move(by_id_[lsp.id]);
}

}  // namespace pcc
