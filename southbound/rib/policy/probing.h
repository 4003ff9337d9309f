// Tells the Prober which lists each LSP has or is offered, and says what its readings mean for
// traffic.
#pragma once

#include "southbound/rib/policy/prober.h"
#include "southbound/rib/policy/table.h"

namespace pcc::rib {

class Probing {
 public:
  // Without a prober, every list is usable.
  Probing(const Settings& settings, Prober* prober) : settings_(settings), prober_(prober) {}

  // Has the paths of `update` probed as the entry's. Returns how, or null if they are not.
  SharedProbe Watch(const Entry& entry, const v1::Update& update);
  void Unwatch(const Entry& entry);
  // As in Prober.
  void Reinstate(const Entry& entry);

  // Writes what is known of a watched list into `path`. Returns a reading that is up if the list
  // may carry traffic.
  Prober::Reading Annotate(const Entry& entry, const ProbeSettings& probe,
                           std::span<const Sid> list, v1::Path& path) const;

  // Whether a PCE's paths may replace those that an LSP has: up, pending or down. `anew` is as
  // in Prober.
  Prober::Reading Try(std::string_view name, const PolicyKey& policy, const Intent& intent,
                      const v1::Update& update, bool anew);

 private:
  SharedProbe SettingsFor(const PolicyKey& policy, const Intent& intent,
                          const v1::Update& update) const;
  // False if a list is left out because a segment cannot be resolved.
  bool Describe(const Intent& intent, const v1::Update& update, ProbedLsp& lsp) const;

  const Settings& settings_;
  Prober* const prober_;
};

}  // namespace pcc::rib
