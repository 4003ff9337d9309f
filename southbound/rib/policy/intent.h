// What is wanted of one LSP, whether by the file or by a PCE's Create.
#pragma once

#include <cstdint>
#include <expected>
#include <string>

#include "pcc/v1/lsp.pb.h"
#include "southbound/rib/policy/address.h"
#include "southbound/rib/policy/fault.h"

namespace pcc::rib {

inline constexpr uint32_t kOriginPcep = 10;
inline constexpr uint32_t kOriginConfiguration = 30;

// The attributes of a candidate path that selection and forwarding use.
struct Candidacy {
  uint32_t preference = 100;
  uint32_t origin = kOriginConfiguration;
  uint32_t originator_asn = 0;
  uint32_t discriminator = 0;
  // As a 128-bit number (RFC 9256 section 2.4).
  std::array<uint8_t, 16> originator{};
  v1::ExplicitNull explicit_null = v1::EXPLICIT_NULL_UNSPECIFIED;
  bool drop_upon_invalid = false;
  // False for a coloured LSP that came without the identifiers of a candidate path.
  bool identified = false;

  static std::expected<Candidacy, Fault> From(const v1::CandidatePath& path);
  bool operator==(const Candidacy&) const = default;
};

struct Intent {
  // A serialised v1::Lsp, without state or checkpoint.
  std::string lsp;
  // The configured paths and binding SID, as a serialised v1::Update.
  std::string paths;
  Candidacy candidacy;
  v1::SetupType setup_type = v1::SETUP_TYPE_UNSPECIFIED;
  bool pce_initiated = false;
  // Made from a template for BGP's routes, so no load removes it.
  bool on_demand = false;
  // A PCE may supply the paths.
  bool updatable = false;
  bool admin_down = false;
  // `paths` has a binding SID.
  bool binds = false;

  bool operator==(const Intent&) const = default;
};

struct PlacedIntent {
  std::string name;
  PolicyKey policy;
  Intent intent;
};

// Checks the LSP's identity. It must have no state or checkpoint.
std::expected<PlacedIntent, Fault> MakeIntent(const v1::Lsp& lsp);

// Whether paths that a PCE computed for `before` can serve `after`.
bool AsksTheSame(const Intent& before, const Intent& after);

}  // namespace pcc::rib
