// Decides whether an LSP's paths can carry traffic (RFC 9256 section 5).
#pragma once

#include <optional>
#include <string>
#include <vector>

#include "southbound/rib/policy/bindings.h"
#include "southbound/rib/policy/dataplane.h"
#include "southbound/rib/policy/probing.h"
#include "southbound/rib/policy/table.h"

namespace pcc::rib {

struct Assessment {
  bool valid = false;
  // These four are as in Entry.
  bool reached = false;
  bool unproven = false;
  std::string state;
  std::vector<Binding> bindings;
  // The valid lists, if the data plane forwards.
  std::vector<Forwarding::List> lists;
  // The first thing wrong that a PCE could have known. It refuses an operation, whereas a path that
  // is merely unreachable is accepted, stays down and comes up with the network.
  std::optional<Fault> fault;
  // The binding SIDs that are wanted but cannot be had. The path is valid without them (RFC 9256
  // section 6.2).
  std::vector<Shortage> shortages;
};

class Validator {
 public:
  Validator(const Settings& settings, const v1::Capabilities& capabilities, Bindings& bindings,
            Dataplane& dataplane, Probing& probing)
      : settings_(settings),
        can_(capabilities),
        bindings_(bindings),
        dataplane_(dataplane),
        probing_(probing) {}

  // Assesses the entry's route, or else its configured paths. The result is reused by the next
  // call, so that an update allocates nothing. The data plane's `failure` takes the LSP down.
  const Assessment& Assess(const Entry& entry, const Standing& failure = {});
  // The same for a caller that has the entry's route parsed. `update` gains the paths' state.
  const Assessment& Assess(const Entry& entry, v1::Update& update, const Standing& failure = {});
  // Why the LSP that was last assessed is down, or lacks a binding SID.
  const std::string& reason() const { return summary_.reason(); }

 private:
  using Outcome = std::expected<void, Fault>;

  Outcome CheckLsp(const Entry& entry, const v1::Update& update) const;
  Outcome CheckSegments(const Entry& entry, const v1::Path& path);
  Outcome Signal(const Entry& entry, v1::Path& path);
  // Whether the path is up.
  bool AssessPath(const Entry& entry, v1::Path& path, int index);
  Outcome Bind(const Entry& entry, const v1::Update& update);
  void SetDown(v1::LspError error, const std::string& reason);
  void Note(Fault fault);

  const Settings& settings_;
  const v1::Capabilities& can_;
  Bindings& bindings_;
  Dataplane& dataplane_;
  Probing& probing_;
  Assessment result_;
  // How the LSP that is being assessed is probed, and whether any of its lists may carry traffic.
  SharedProbe probe_;
  bool some_proven_ = false;
  // The state's fields other than its paths.
  v1::LspState summary_;
  std::vector<Sid> sids_;
  v1::Update stored_;
  v1::Update configured_;
};

}  // namespace pcc::rib
