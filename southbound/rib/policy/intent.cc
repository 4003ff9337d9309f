#include "southbound/rib/policy/intent.h"

#include <algorithm>

namespace pcc::rib {
namespace {

constexpr size_t kLongestName = 1024;

std::string Question(const Intent& intent) {
  v1::Lsp lsp;
  lsp.ParseFromString(intent.lsp);
  lsp.clear_candidate_path();
  lsp.clear_admin_down();
  // The agent gets a route for new terms, and the old one serves until then.
  lsp.clear_constraints();
  lsp.clear_associations();
  v1::Update configured;
  configured.ParseFromString(intent.paths);
  lsp.mutable_state()->mutable_paths()->Swap(configured.mutable_paths());
  return lsp.SerializeAsString();
}

}  // namespace

std::expected<Candidacy, Fault> Candidacy::From(const v1::CandidatePath& path) {
  Candidacy candidacy{.originator_asn = path.originator_asn(),
                      .discriminator = path.discriminator(),
                      .explicit_null = path.explicit_null(),
                      .drop_upon_invalid = path.drop_upon_invalid(),
                      .identified = true};
  if (path.has_preference()) candidacy.preference = path.preference();
  if (path.protocol_origin() != 0) candidacy.origin = path.protocol_origin();
  if (!path.originator().empty()) {
    const auto originator = Address::Parse(path.originator());
    if (!originator) return Refuse(v1::REFUSAL_CODE_UNACCEPTABLE, "the originator is no address");
    std::ranges::copy(originator->view(), candidacy.originator.end() - originator->size);
  }
  return candidacy;
}

std::expected<PlacedIntent, Fault> MakeIntent(const v1::Lsp& lsp) {
  if (lsp.name().empty() || lsp.name().size() > kLongestName) {
    return Refuse(v1::REFUSAL_CODE_UNACCEPTABLE, "an LSP's name must have 1 to {} bytes",
                  kLongestName);
  }
  const auto endpoint = Address::Parse(lsp.endpoint());
  if (!endpoint) return Refuse(v1::REFUSAL_CODE_UNACCEPTABLE, "the endpoint is no address");

  PlacedIntent placed{.name = lsp.name()};
  Intent& intent = placed.intent;
  if (lsp.has_candidate_path()) {
    // RFC 9256 section 2.1.
    if (lsp.color() == 0) {
      return Refuse(v1::REFUSAL_CODE_BAD_COLOR, "a candidate path needs a color that is not 0");
    }
    auto candidacy = Candidacy::From(lsp.candidate_path());
    if (!candidacy) return std::unexpected(std::move(candidacy.error()));
    intent.candidacy = *candidacy;
  } else if (lsp.pce_initiated()) {
    intent.candidacy.origin = kOriginPcep;
  }
  if (lsp.color() != 0 && lsp.setup_type() != v1::SETUP_TYPE_RSVP_TE) {
    placed.policy = {.endpoint = *endpoint, .color = lsp.color()};
  } else {
    placed.policy.lsp = lsp.name();
  }
  intent.lsp = lsp.SerializeAsString();
  intent.setup_type = lsp.setup_type();
  intent.pce_initiated = lsp.pce_initiated();
  intent.updatable = lsp.pce_initiated() || lsp.dynamic() || lsp.delegate();
  intent.admin_down = lsp.admin_down();
  return placed;
}

bool AsksTheSame(const Intent& before, const Intent& after) {
  return Question(before) == Question(after);
}

}  // namespace pcc::rib
