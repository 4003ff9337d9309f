#include <fmt/format.h>

#include <algorithm>
#include <utility>

#include "agent/ctl/commands.h"
#include "agent/ctl/table.h"
#include "agent/daemon/message_text.h"
#include "pcc/v1/rib_file.pb.h"
#include "pcep/wire/text.h"
#include "proto/loader/loader.h"

namespace pcc::ctl {
namespace {

constexpr int kNamesShown = 20;

std::expected<v1::Capabilities, Error> LoadCapabilities(const std::string& path) {
  v1::Capabilities bare;
  const auto as_bare = loader::LoadFile(path, bare);
  if (as_bare) return bare;
  v1::RibFile file;
  if (const auto as_rib = loader::LoadFile(path, file); !as_rib) {
    // The file was meant as a RIB file if the reader got into one of a RIB file's sections.
    const bool meant = file.ByteSizeLong() > 0 || !as_rib.error().key.empty();
    return std::unexpected(Error{kFailed, (meant ? as_rib : as_bare).error().ToString()});
  }
  if (!file.has_capabilities()) {
    return std::unexpected(Error{kFailed, pcep::Printable(path) + ": no capabilities section"});
  }
  return file.capabilities();
}

std::expected<v1::Capabilities, Error> PresentCapabilities(const Context& context) {
  v1::AgentStatus status;
  const Result result = context.client.Call("GetStatus", v1::GetStatusRequest(), status);
  if (!result) return std::unexpected(result.error());
  return status.capabilities();
}

void Override(const PreviewOptions& options, v1::Capabilities& capabilities) {
  if (options.msd) {
    capabilities.mutable_sr_mpls()->set_msd(*options.msd);
    capabilities.mutable_sr_mpls()->clear_unlimited_depth();
  }
  if (options.max_h_encaps) capabilities.mutable_srv6()->set_max_h_encaps(*options.max_h_encaps);
  if (options.max_paths) capabilities.set_max_paths(*options.max_paths);
  if (options.pce_initiated) capabilities.set_pce_initiated(*options.pce_initiated);
  if (options.pce_update) capabilities.set_pce_update(*options.pce_update);
  for (const v1::SetupType type : options.without) {
    if (type == v1::SETUP_TYPE_SR_MPLS) capabilities.clear_sr_mpls();
    if (type == v1::SETUP_TYPE_SRV6) capabilities.clear_srv6();
    if (type == v1::SETUP_TYPE_RSVP_TE) capabilities.clear_rsvp_te();
  }
}

std::string ActionWords(v1::CapabilityAction action) {
  switch (action) {
    case v1::CAPABILITY_ACTION_NONE:
      return "no change";
    case v1::CAPABILITY_ACTION_REFRESH:
      return "Open Refresh; the session stays up";
    case v1::CAPABILITY_ACTION_RECONNECT:
      return "reconnect; forwarding and delegations are kept";
    case v1::CAPABILITY_ACTION_NEXT_SESSION:
      return "told at the next session";
    default:
      return Word(action);
  }
}

void PrintAffected(const char* what, const v1::LspNames& lsps) {
  if (lsps.count() == 0) return;
  PrintLine(fmt::format("  {} {} {}:", lsps.count(), lsps.count() == 1 ? "LSP" : "LSPs", what));
  const int shown = std::min(lsps.names_size(), kNamesShown);
  for (int i = 0; i < shown; ++i) PrintHeading("    " + lsps.names(i));
  if (std::cmp_greater(lsps.count(), shown)) {
    PrintLine(fmt::format("    and {} more", lsps.count() - shown));
  }
}

}  // namespace

Result Preview(const Context& context, const PreviewOptions& options) {
  auto capabilities =
      options.file.empty() ? PresentCapabilities(context) : LoadCapabilities(options.file);
  if (!capabilities) return std::unexpected(capabilities.error());
  Override(options, *capabilities);
  v1::PreviewCapabilitiesRequest request;
  *request.mutable_capabilities() = std::move(*capabilities);
  v1::PreviewCapabilitiesResponse response;
  if (Result result = context.client.Call("PreviewCapabilities", request, response); !result) {
    return result;
  }
  if (context.json) {
    PrintLine(ToJson(response));
    return {};
  }
  if (response.peers().empty()) PrintLine("No PCE is configured.");
  for (const v1::PeerPreview& peer : response.peers()) {
    PrintHeading(peer.pce() + ": " + ActionWords(peer.action()));
    Table table({"CAPABILITY", "BEFORE", "AFTER"}, 2);
    for (const v1::CapabilityChange& change : peer.changes()) {
      table.Add({change.name(), change.before(), change.after().empty() ? "-" : change.after()});
    }
    if (!peer.changes().empty()) table.Flush();
    PrintAffected("would be removed from the RIB", peer.removed());
    PrintAffected("would go down", peer.down());
    PrintAffected("would no longer be reported", peer.withdrawn());
    PrintAffected("would no longer be delegated", peer.revoked());
  }
  return {};
}

}  // namespace pcc::ctl
