// An LSP and its parts in words. The results are not yet safe for a terminal; see table.h.
#pragma once

#include <string>

#include "pcc/v1/admin.pb.h"

namespace pcc::ctl {

// Every field that is set, as "name=value", so that new fields show without new code.
std::string FieldsText(const google::protobuf::Message& message);

std::string OperText(const v1::Lsp& lsp);
// The first path, and how many more there are.
std::string RouteSummary(const v1::LspState& state);
// Why the LSP is down, or what else needs attention; empty if nothing does.
std::string LspNote(const v1::LspInfo& info);

void PrintLspDetail(const v1::LspInfo& info, bool with_forwarding = true);
// What is steered into the policy, its binding SIDs and its next hops.
void PrintPolicyForwarding(const v1::PolicyInfo& policy);

}  // namespace pcc::ctl
