#pragma once

#include <expected>
#include <map>
#include <optional>
#include <string>
#include <vector>

#include "deploy/lab_pce/context.h"
#include "pcep/grammar/grammar.h"

namespace lab {

using Outcome = std::expected<void, std::string>;

// A request for a new LSP. With a colour, it is a candidate path of an SR Policy.
struct Creation {
  std::string name;
  Demand demand;
  std::optional<uint32_t> color;
  uint32_t preference = 100;
  std::optional<uint32_t> binding_label;
};

// The stateful half of the PCE: one PCC's LSPs, as it reported them (RFC 8231, RFC 8281).
class Lsps {
 public:
  explicit Lsps(Context& context) : context_(context) {}

  void HandleReport(const pcep::Message& message);
  // Computes again for each delegated LSP that needs a path. Call when the terms or links change.
  void Reconsider();

  bool Has(const std::string& name) { return Find(name) != nullptr; }
  Outcome Initiate(const Creation& creation);
  // `extra` constraints count for this computation only, and come before the LSP's own.
  Outcome Update(const std::string& name, const Objects& extra, std::optional<size_t> paths);
  Outcome Remove(const std::string& name);
  void Show() const;

 private:
  struct Entry {
    pcep::Lsp lsp;
    Demand demand;
    Objects wanted;  // what `demand` was made from
    Objects associations;
    std::vector<pcep::Ero> paths;
    std::optional<float> actual_mdd;
    std::optional<float> actual_delay;
    Objects offered;         // the last update's paths, which are not sent again unasked
    bool new_terms = false;  // the PCC changed the constraints
  };

  void Record(const pcep::Unit& report);
  void RepairIfNeeded(Entry& entry);
  Objects PathObjects(const Demand& demand, const Plan& plan) const;
  void SendUpdate(Entry& entry, const Plan& plan);
  void SendPaths(pcep::MessageType type, Objects objects, const Demand& demand, const Plan& plan);
  Entry* Find(const std::string& name);
  static std::string Summary(const Entry& entry);

  Context& context_;
  std::map<uint32_t, Entry> entries_;  // by PLSP-ID
  bool synchronized_ = false;
  uint32_t srp_id_ = 0;
};

}  // namespace lab
