// All the configured PCEs, by slot and by preference.
#pragma once

#include <memory>
#include <string>
#include <string_view>
#include <vector>

#include "agent/model/failure.h"
#include "agent/pce/pce.h"

namespace pcc {

class PceSet {
 public:
  PceSet(LinkHost& host, Env& env, const LspTable& table, const Router& router);

  // The PCEs that are not retired, the most preferred first.
  const std::vector<Pce*>& ranked() const { return ranked_; }
  // Each of these is null if there is none.
  Pce* At(PeerSlot slot) const { return slot < slots_.size() ? slots_[slot].get() : nullptr; }
  Pce* Find(std::string_view name) const;
  Pce* FindLink(LinkId link) const;
  // The PCE, if the session that made the request is still up.
  Pce* Live(const Requester& requester) const;
  // Empty for kNoPeer.
  const std::string& NameOf(PeerSlot slot) const;

  bool HasFreeSlot() const;
  Pce& Add(const PeerSettings& settings);
  void Retire(Pce& pce);
  // Frees the slots of retired PCEs that nothing blocks any more.
  void DropRetired();
  // Sorts ranked() by precedence, and then as the settings list the PCEs.
  void Rank();

  void MarkChanged(const Lsp& lsp);
  // See Reporter::RememberEarlier.
  void RememberEarlier(const Lsp& lsp);

 private:
  PceCommons commons_;
  std::vector<std::unique_ptr<Pce>> slots_;
  std::vector<Pce*> ranked_;
};

inline std::unexpected<Failure> NoSuchPce(std::string_view name) {
  return Fail(Failure::kNotFound, "no PCE is named " + QuoteText(name));
}

}  // namespace pcc
