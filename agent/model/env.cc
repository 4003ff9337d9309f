#include "agent/model/env.h"

namespace pcc {

void Env::Publish(v1::LogLevel level, v1::EventKind kind, std::string_view pce, const Lsp* lsp,
                  std::string text) {
  v1::Event event;
  event.set_level(level);
  event.set_kind(kind);
  event.set_pce(std::string(pce));
  if (lsp != nullptr) event.set_lsp(std::string(lsp->name()));
  event.set_text(std::move(text));
  sink_.Publish(std::move(event));
}

}  // namespace pcc
