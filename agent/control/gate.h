// The one gate for routes. A PCRep, a PCUpd and a PCInitiate pass the same checks here and draw the
// same errors: the headend and policy, what the session and router can take, and every bound that
// is in force. It changes nothing.
#pragma once

#include <expected>
#include <optional>
#include <vector>

#include "agent/model/groups.h"
#include "agent/pce/pce.h"
#include "agent/translate/policy_reader.h"
#include "pcc/v1/rib.pb.h"

namespace pcc {

class Gate {
 public:
  struct Offer {
    const Pce& pce;
    const pcep::Unit& unit;
    // From ReadPolicy.
    const std::optional<NamedPolicy>& policy;
    // For a PCInitiate the new LSP, which is not in the table.
    const Lsp& lsp;
    // The row that has the LSP's name now, if any.
    const Lsp* row;
    // The terms that stand before this message. A PCRep sets none, and leaves these as they are.
    const SharedTerms& earlier;
    // An update without a route leaves the paths and the earlier terms as they are.
    bool empty_changes_nothing = false;
  };
  struct Passed {
    LspTerms terms;
    std::vector<v1::Metric> computed;
  };

  Gate(const Router& router, Pools& pools, const GroupIndex& groups)
      : router_(router), pools_(pools), groups_(groups) {}

  // Puts the paths in `route`.
  std::expected<Passed, pcep::Error> Check(const Offer& offer, v1::Update& route) const;

 private:
  std::expected<void, pcep::Error> CheckHeadend(const Offer& offer) const;
  std::expected<SharedTerms, pcep::Error> TermsAfter(const Offer& offer, size_t paths) const;

  const Router& router_;
  Pools& pools_;
  const GroupIndex& groups_;
};

}  // namespace pcc
