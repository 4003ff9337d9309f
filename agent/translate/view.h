// How one peer sees one LSP. Reports are written from the view, so after a change of capabilities
// exactly the LSPs whose view differs are reported again.
#pragma once

#include <cstdint>

#include "agent/model/lsp.h"
#include "agent/model/negotiated.h"

namespace pcc {

struct Viewer {
  PeerSlot slot;
  const Negotiated& negotiated;
  const Switches& switches;
  // We list the SR Policy association, which rules out the Color TLV on SR paths (RFC 9863).
  bool offers_policy_association;
};

// Each field is set only if it makes a difference to this LSP's report.
struct View {
  bool operator==(const View&) const = default;

  // Unspecified if the colour is not told.
  v1::PolicyEncoding policy = v1::POLICY_ENCODING_UNSPECIFIED;
  // How many paths are shown with PATH-ATTRIB. With 0, the main path is shown as a bare ERO.
  uint16_t attributed_paths = 0;
  // The count for MULTIPATH-CAP in the LSP object; 0 leaves it out.
  uint16_t wanted_paths = 0;
  // The LSP does not fit the router's capabilities, so it is shown down.
  bool unfit = false;
  // The depth limit that a down LSP exceeds, so that a change of the limit draws a new report.
  uint8_t depth = 0;
  // The depth to which the LSP's own bound on SIDs is lowered.
  uint8_t depth_bound = 0;
  bool weights = false;
  // The W flag that goes with wanted_paths.
  bool wants_weights = false;
  bool algorithm = false;
  bool delay_difference = false;
  bool priority = false;
  bool explicit_null = false;
  bool invalidation = false;
  bool disjoint_groups = false;
  bool protection_groups = false;
  bool policy_group = false;
};

// Whether the peer can be told of the LSP at all.
bool IsVisible(const Viewer& viewer, const Lsp& lsp);
// Whether the peer could be told of the LSP if it held the delegation.
bool IsVisibleToOwner(const Viewer& viewer, const Lsp& lsp);
// The LSP's report would have an empty ERO.
bool HasNoRoute(const Lsp& lsp);
View ViewOf(const Viewer& viewer, const Lsp& lsp);

// `own` is what the router can do.
Misfit FindMisfit(const Negotiated& own, const Lsp& lsp);
// Whether any path has more SIDs than `limits` allow, even one that the RIB has marked down.
bool ExceedsDepth(const Negotiated& limits, const Lsp& lsp);

}  // namespace pcc
