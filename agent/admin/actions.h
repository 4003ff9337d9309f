// The operator's side of the agent. Agent hands each call of the Admin service to one of these,
// which answers with the API's response or a Failure:
//
//   status_queries, lsp_queries    look, and change nothing
//   preview                        what other capabilities would do; answers after a sweep
//   one_offs, requests/            ask a PCE on the operator's behalf; answer when it has
//   actions                        act on a session, a delegation or a route, through `control`
//
// The calls are described in proto/pcc/v1/admin.proto. For one-offs, read requests/inquiries.h.
#pragma once

#include "agent/control/ownership.h"

namespace pcc {

class Actions {
 public:
  Actions(Env& env, const LspTable& table, const PceSet& pces, Rows& rows, Ownership& ownership)
      : env_(env), table_(table), pces_(pces), rows_(rows), ownership_(ownership) {}

  Outcome<v1::ResetSessionResponse> ResetSession(const v1::ResetSessionRequest& request);
  Outcome<v1::RevokeResponse> Revoke(const v1::RevokeRequest& request);
  Outcome<v1::RedelegateResponse> Redelegate(const v1::RedelegateRequest& request);
  Outcome<v1::ReoptimizeResponse> Reoptimize(const v1::ReoptimizeRequest& request);

 private:
  Outcome<Lsp*> FindLsp(const std::string& name) const;
  Outcome<Lsp*> FindDelegable(const std::string& name) const;

  Env& env_;
  const LspTable& table_;
  const PceSet& pces_;
  Rows& rows_;
  Ownership& ownership_;
};

}  // namespace pcc
