// Every SRP-ID gets exactly one answer, a report or an error, from one of these.
#pragma once

#include "agent/core/core.h"

namespace pcc {

struct Denial {
  pcep::Error error;
  // For a PCUpd, in place of the one that the error implies.
  std::optional<pcep::LspErrorCode> lsp_error;
  std::string rsvp_error_spec;
};

// Errors of type 24 are a PCInitiate's. A PCUpd gets the LSP's report with the matching LSP error
// code in their place (RFC 8231 section 5.8.3). `lsp` may be null.
void RefuseRequest(Core& core, const Requester& requester, Lsp* lsp, const Denial& denial);
void AnswerRequest(Core& core, const Requester& requester, Lsp& lsp, bool created = false);
// Erases the LSP, unless it is null because it has gone already.
void AnswerRemoval(Core& core, const Requester& requester, Lsp* lsp, PlspId id);

}  // namespace pcc
