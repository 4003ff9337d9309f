// An LSP's situation in words, for the operator and the RIB.
#pragma once

#include <string>

#include "agent/pce/pce_set.h"
#include "agent/rib/stream.h"

namespace pcc {

class Explanations {
 public:
  Explanations(const Env& env, const Router& router, const PceSet& pces, const RibStream& rib)
      : env_(env), router_(router), pces_(pces), rib_(rib) {}

  // Empty if the LSP has a route and nothing has gone wrong in finding a better one.
  std::string WhyNoRoute(const Lsp& lsp) const;
  std::string WhyDown(const Lsp& lsp) const;
  // The state of the LSP's Delegation or RouteSearch, and what ends it. Empty where it does not
  // apply.
  std::string OfDelegation(const Lsp& lsp) const;
  std::string OfRouteSearch(const Lsp& lsp) const;

 private:
  std::string WhyWaiting(const Lsp& lsp) const;
  std::string In(Time time) const;

  const Env& env_;
  const Router& router_;
  const PceSet& pces_;
  const RibStream& rib_;
};

}  // namespace pcc
