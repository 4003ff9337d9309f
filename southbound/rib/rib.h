// The RIB: configured and PCE-initiated LSPs, and the choice among them. It has no I/O and no
// clock. Each change costs the same whatever the size of the table; only a reload walks it.
#pragma once

#include <expected>
#include <span>
#include <string>

#include "southbound/rib/bindings.h"
#include "southbound/rib/dataplane.h"
#include "southbound/rib/plan.h"
#include "southbound/rib/table.h"
#include "southbound/rib/validator.h"

namespace pcc::rib {

struct Difference {
  bool router = false;
  bool capabilities = false;
  size_t added = 0;
  size_t changed = 0;
  size_t removed = 0;
};

class Rib {
 public:
  explicit Rib(Dataplane& dataplane) : dataplane_(dataplane) {}

  // Makes the configured LSPs those of `plan`. On failure nothing has changed.
  std::expected<Difference, std::string> Load(Plan plan);

  // Returns the LSP as it now is, or null after a Remove; the caller tells the agent. Other LSPs
  // that changed are queued in the table. `operation` is used up.
  std::expected<const Entry*, Fault> Apply(v1::Operation& operation);
  void Note(const v1::LspStatus& status);

  // Follows up what the data plane says has changed.
  void Revalidate();
  // Gives up on the PCE-supplied forwarding that predates this process.
  void EndHold();

  const v1::Router& router() const { return settings_.file.router(); }
  const v1::Capabilities& capabilities() const { return capabilities_; }
  Table& table() { return table_; }

 private:
  using Outcome = std::expected<void, Fault>;

  // In operations.cc.
  std::expected<const Entry*, Fault> Create(const std::string& name, v1::Create& create);
  // After a refusal the entry is as it was, and the caller must Select() to restore forwarding.
  Outcome Supply(Entry& entry, v1::Update& update);
  Outcome Remove(Entry& entry);
  Outcome Revert(Entry& entry);

  void Reconfigure(PlacedIntent& placed, Difference& difference);
  // Takes the entry out of its policy and releases its binding SIDs.
  void Detach(Entry& entry);
  void Adopt(Entry& entry, const Candidacy& candidacy, const Assessment& assessment);
  // Assesses the entry again, and queues it if its state is now another.
  void Reassess(Entry& entry, const std::string& failure = {});
  // Installs what the policy's best member says.
  std::expected<void, std::string> Forward(const Policy& policy);
  // Forwards by the best member that the data plane takes. An empty policy is erased.
  void Select(Policy& policy);
  void GiveRoles(Policy& policy);
  void GiveRole(Entry& entry);

  Dataplane& dataplane_;
  Settings settings_;
  v1::Capabilities capabilities_;
  Table table_;
  Bindings bindings_{dataplane_};
  Validator validator_{settings_, capabilities_, bindings_, dataplane_};
  // The LSP whose state the present operation's result will carry.
  const Entry* answering_ = nullptr;
  // Keeps its buffers from one update to the next.
  Route spare_route_;
};

}  // namespace pcc::rib
