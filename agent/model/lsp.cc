#include "agent/model/lsp.h"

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
    return std::tie(*state.bindings, state.tunnel_id, state.lsp_id, state.error, state.dropping,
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

const Path* Lsp::main_path() const {
  if (state.paths.empty()) return nullptr;
  return &*std::ranges::max_element(state.paths, {}, [](const Path& path) {
    return std::pair(path.carries_traffic(), path.weight);
  });
}

CandidateAttributes CandidateAttributesOf(const Lsp& lsp) {
  if (!lsp.terms.in_force || !lsp.terms.in_force->has_candidate_path()) {
    return {lsp.names.policy(),  lsp.names.path(),         lsp.intent.preference,
            lsp.intent.priority, lsp.intent.explicit_null, lsp.intent.drop_upon_invalid};
  }
  const v1::CandidatePath& set = lsp.terms.in_force->candidate_path();
  return {set.policy_name(),
          set.name(),
          set.preference(),
          set.has_priority() ? std::optional<uint8_t>(set.priority()) : std::nullopt,
          static_cast<uint8_t>(set.explicit_null()),
          set.drop_upon_invalid()};
}

void WriteIntendedCandidatePath(const Lsp& lsp, v1::CandidatePath& out) {
  const pcep::CandidatePathId& id = *lsp.identity.candidate;
  if (!lsp.names.policy().empty()) out.set_policy_name(std::string(lsp.names.policy()));
  if (!lsp.names.path().empty()) out.set_name(std::string(lsp.names.path()));
  out.set_preference(lsp.intent.preference);
  out.set_protocol_origin(id.protocol_origin);
  out.set_originator_asn(id.originator_asn);
  if (id.originator.is_set()) out.set_originator(id.originator.ToString());
  out.set_discriminator(id.discriminator);
  if (lsp.intent.priority) out.set_priority(*lsp.intent.priority);
  out.set_explicit_null(static_cast<v1::ExplicitNull>(lsp.intent.explicit_null));
  out.set_drop_upon_invalid(lsp.intent.drop_upon_invalid);
}

}  // namespace pcc
