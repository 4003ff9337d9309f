// The opaque bytes that the RIB keeps with a PCE's paths, from which a restarted agent resumes.
#pragma once

#include <expected>
#include <string>
#include <string_view>

#include "agent/model/lsp.h"
#include "checkpoint.pb.h"

namespace pcc {

void EncodeCheckpoint(const stored::Checkpoint& checkpoint, std::string& out);
// Checks the contents too, since the bytes have been outside the agent. The error is in words.
std::expected<stored::Checkpoint, std::string> DecodeCheckpoint(std::string_view bytes);

// The names of the PCEs that a checkpoint refers to, each empty if there is no such PCE.
struct PceNames {
  const std::string& owner;
  const std::string& supplier;
  const std::string& creator;
};
// The checkpoint for the LSP once it has these terms.
void WriteCheckpoint(const Lsp& lsp, const PceNames& names, const SharedTerms& terms,
                     std::string& out);
// Marks an encoded checkpoint: the RIB is owed an update with the attributes in force.
void NoteResendDue(std::string& encoded);

// The terms that the checkpoint holds. `lsp` is as ReadLsp made it from the same put.
Terms TermsIn(const stored::Checkpoint& checkpoint, const Lsp& lsp);
// Whether the checkpoint's route was requested for other constraints than the LSP has now.
bool RouteIsOutdated(const stored::Checkpoint& checkpoint, const Lsp& lsp);

}  // namespace pcc
