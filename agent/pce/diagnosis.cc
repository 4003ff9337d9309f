#include "agent/pce/diagnosis.h"

#include <fmt/format.h>

#include "agent/translate/view.h"

namespace pcc {
namespace {

using pcep::MessageType;

// Empty if no known PCE breaks on such a message, or the cure is in use already.
std::string_view AdviceFor(MessageType type, const Lsp* lsp, const Switches& switches) {
  const struct {
    bool fits;
    std::string_view advice;
  } cures[] = {
      {type == MessageType::kPcReq, "profile opendaylight or pola, or path_requests: false"},
      {type == MessageType::kPcNtf, "profile pola, or notifications: false"},
      {type == MessageType::kPcErr && switches.srp_first_in_errors, "profile pola"},
      {lsp != nullptr && HasNoRoute(*lsp) && switches.report_empty_paths, "profile pola"},
      {lsp != nullptr && !lsp->identity.is_sr() && switches.report_rsvp_te, "profile pola"},
      {lsp != nullptr && !lsp->state.bindings->empty() && !switches.quirks.binding_as_stack_entry,
       "profile opendaylight"},
  };
  for (const auto& cure : cures) {
    if (cure.fits) return cure.advice;
  }
  return {};
}

}  // namespace

std::string DescribeDrops(int drops, Link::LastSent last, const LspTable& table,
                          const Switches& switches) {
  const Lsp* lsp = table.Find(last.lsp);
  std::string words =
      fmt::format("the last {} sessions were dropped early; the last message sent was {}", drops,
                  pcep::Name(last.type));
  if (lsp != nullptr) {
    words += " for " + QuoteText(lsp->name());
  } else if (last.type == MessageType::kPcRpt && last.lsp == 0) {
    words += " with the end of the sync";
  }
  const std::string_view advice = AdviceFor(last.type, lsp, switches);
  return advice.empty() ? words : fmt::format("{}; try {}", words, advice);
}

}  // namespace pcc
