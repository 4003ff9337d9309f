// What a PCE knows of the PCC's LSPs, kept by the rules of RFC 8231 and RFC 8232.
#pragma once

#include <cstdint>
#include <map>
#include <optional>
#include <set>
#include <string>
#include <utility>
#include <vector>

#include "tests/sim/protocol.h"

namespace pcc::sim {

struct KnownLsp {
  const pcep::Lsp& lsp() const { return *pcep::First<pcep::Lsp>(report); }
  pcep::PathSetupType type() const { return SetupTypeOf(report); }

  std::vector<pcep::Object> report;
  // These last until a report withdraws them: binding labels, groups by type and id, and RSVP-TE
  // LSP IDs.
  std::set<uint32_t> bindings;
  std::set<std::pair<uint16_t, uint16_t>> groups;
  std::set<uint16_t> instances;
  bool stale = false;
};

class LspDatabase {
 public:
  enum class Sync : uint8_t { kDone, kFull, kIncremental };

  void BeginSync(Sync kind) {
    sync_ = kind;
    if (kind != Sync::kFull) return;
    version_.reset();
    for (auto& [id, known] : lsps_) known.stale = true;
  }

  void Apply(ObjectSpan report, const Terms& terms) {
    const pcep::Lsp& lsp = *pcep::First<pcep::Lsp>(report);
    const bool marker = lsp.plsp_id == 0;
    // A resynchronisation that the PCE triggered.
    if (sync_ == Sync::kDone && (lsp.sync || marker)) BeginSync(Sync::kFull);
    if (marker) {
      std::erase_if(lsps_, [](const auto& entry) { return entry.second.stale; });
      sync_ = Sync::kDone;
    } else if (lsp.remove) {
      Remove(lsp);
    } else {
      Store(lsp, report, terms);
    }
    if (sync_ != Sync::kFull) version_ = lsp.db_version;
  }

  // RFC 8697 has no way to withdraw a group once its type is gone, so the PCE forgets it.
  void DropGroupsBeyond(const Terms& terms) {
    for (auto& [id, known] : lsps_) {
      std::erase_if(known.groups, [&](auto group) { return !terms.HasAssociation(group.first); });
    }
  }
  void ForgetVersion() { version_.reset(); }

  bool synced() const { return sync_ == Sync::kDone; }
  std::optional<uint64_t> version() const { return version_; }
  const std::map<uint32_t, KnownLsp>& lsps() const { return lsps_; }

 private:
  static uint16_t Instance(const pcep::Lsp& lsp) {
    return lsp.identifiers ? lsp.identifiers->lsp_id : 0;
  }

  // RFC 8231 section 7.3: for RSVP-TE, R removes the one instance that the identifiers name.
  void Remove(const pcep::Lsp& lsp) {
    const auto found = lsps_.find(lsp.plsp_id);
    if (found == lsps_.end()) return;
    KnownLsp& known = found->second;
    known.instances.erase(Instance(lsp));
    if (known.instances.empty() || Instance(lsp) == 0) lsps_.erase(found);
  }

  void Store(const pcep::Lsp& lsp, ObjectSpan report, const Terms& terms) {
    KnownLsp& known = lsps_[lsp.plsp_id];
    if (known.stale) known = {};
    known.report.assign(report.begin(), report.end());
    if (Instance(lsp) != 0) known.instances.insert(Instance(lsp));
    for (const pcep::Binding& binding : lsp.bindings) {
      binding.remove ? void(known.bindings.erase(binding.label))
                     : void(known.bindings.insert(binding.label));
    }
    for (const pcep::Object& object : report) {
      const auto* group = object.As<pcep::Association>();
      if (group == nullptr || group->type == pcep::association_types::kSrPolicy) continue;
      // The report crossed the refresh that withdrew the type.
      if (!terms.HasAssociation(group->type)) continue;
      group->remove ? void(known.groups.erase({group->type, group->id}))
                    : void(known.groups.insert({group->type, group->id}));
    }
  }

  std::map<uint32_t, KnownLsp> lsps_;
  std::optional<uint64_t> version_;
  Sync sync_ = Sync::kDone;
};

}  // namespace pcc::sim
