#include "agent/core/lsp.h"

#include <algorithm>
#include <tuple>

namespace pcc {

bool SameRoutes(const LspState& a, const LspState& b) {
  return std::ranges::equal(a.paths, b.paths, {}, &Path::route, &Path::route);
}

bool SameButForOper(const LspState& a, const LspState& b) {
  const auto of_path = [](const Path& path) {
    return std::tie(path.route, path.id, path.weight, path.down, path.details->recorded);
  };
  const auto of_state = [](const LspState& state) {
    return std::tie(state.bindings, state.tunnel_id, state.lsp_id, state.error, state.dropping,
                    state.details->rsvp_error_spec);
  };
  return of_state(a) == of_state(b) && std::ranges::equal(a.paths, b.paths, {}, of_path, of_path);
}

LspNames::LspNames(std::string_view name, std::string_view policy, std::string_view path)
    : text_(name), name_{0, static_cast<uint16_t>(name.size())} {
  policy_ = Add(policy);
  path_ = Add(path);
}

LspNames::Range LspNames::Add(std::string_view part) {
  size_t start = text_.find(part);
  if (start == std::string::npos) {
    start = text_.size();
    text_ += part;
  }
  return {static_cast<uint16_t>(start), static_cast<uint16_t>(part.size())};
}

const v1::Constraints& Lsp::intended_constraints() const {
  return intent.attributes ? intent.attributes->constraints() : v1::Constraints::default_instance();
}

const v1::Constraints& Lsp::constraints() const {
  return overrides && overrides->has_constraints() ? overrides->constraints()
                                                   : intended_constraints();
}

const Repeated<v1::Association>& Lsp::associations() const {
  if (overrides && overrides->replaces_associations()) return overrides->associations();
  return (intent.attributes ? *intent.attributes : Attributes::default_instance()).associations();
}

const Path* Lsp::main_path() const {
  if (state.paths.empty()) return nullptr;
  return &*std::ranges::max_element(state.paths, {}, [](const Path& path) {
    return std::pair(path.carries_traffic(), path.weight);
  });
}

}  // namespace pcc
