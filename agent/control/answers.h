// Every SRP-ID gets exactly one answer, a report or an error, from one of these.
#pragma once

#include "agent/control/rows.h"

namespace pcc {

struct Denial {
  // The LSP error code that says the same as `error`, if it is one of a PCInitiate's (type 24).
  std::optional<pcep::LspErrorCode> AsLspError() const;

  pcep::Error error;
  // An LSP error code to report in place of the one that `error` implies.
  std::optional<pcep::LspErrorCode> lsp_error;
  std::string rsvp_error_spec;
};

inline Denial InternalError(std::string reason) {
  return {{.code = pcep::errors::kInstantiationInternalError, .reason = std::move(reason)}};
}

// A higher SRP-ID acknowledges all lower ones (RFC 8231 section 7.2). So a request that the agent
// would answer by itself waits while the RIB is at work on the same LSP.
inline bool MustWaitItsTurn(const Lsp* lsp) { return lsp != nullptr && lsp->rib.awaited != 0; }

class Answers {
 public:
  Answers(Env& env, PceSet& pces, Rows& rows) : env_(env), pces_(pces), rows_(rows) {}

  // A PCUpd gets the LSP's report with an LSP error code where there is one for the cause (RFC 8231
  // section 5.8.3). `lsp` may be null.
  void Refuse(const Requester& requester, Lsp* lsp, const Denial& denial);
  void Answer(const Requester& requester, Lsp& lsp, bool created = false);
  // Erases the LSP, unless it is null because it has gone already.
  void AnswerRemoval(const Requester& requester, Lsp* lsp, PlspId id);

 private:
  Env& env_;
  PceSet& pces_;
  Rows& rows_;
};

}  // namespace pcc
