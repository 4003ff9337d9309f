// The Admin calls that look at LSPs.
#pragma once

#include "agent/control/explanations.h"

namespace pcc {

// What the queries read. A pager copies this struct, so what it refers to must outlive the pager.
struct LspSource {
  const LspTable& table;
  const PceSet& pces;
  const Explanations& explanations;
};

Outcome<v1::LspInfo> DescribeLsp(const LspSource& source, const v1::GetLspRequest& request);
Outcome<Pager<v1::ListLspsResponse>> PageLsps(const LspSource& source,
                                              const v1::ListLspsRequest& request);
Outcome<Pager<v1::ListPoliciesResponse>> PagePolicies(const LspSource& source,
                                                      const v1::ListLspsRequest& request);

inline std::unexpected<Failure> NoSuchLsp(std::string_view name) {
  return Fail(Failure::kNotFound, "no LSP is named " + QuoteText(name));
}

}  // namespace pcc
