// Writes an LSP's state reports (RFC 8231 section 6.1) and path requests (RFC 5440 section 6.4).
#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <vector>

#include "agent/translate/speaker.h"
#include "agent/translate/view.h"
#include "pcep/wire/codec.h"

namespace pcc {

// What depends on the session and the moment rather than on the LSP.
struct ReportOptions {
  uint32_t srp_id = 0;
  bool srp_remove = false;
  bool sync = false;
  bool delegate = false;
  bool show_down = false;
  // Leaves out the SR Policy, so that the PCE does not take this path for it.
  bool without_policy = false;
  // A removal is of one RSVP-TE instance, not of the whole LSP.
  bool one_instance = false;
  std::optional<pcep::LspErrorCode> error;
  std::optional<uint64_t> db_version;
  // The LSP as the peer last heard of it, if it has lost a binding or left a group since.
  const Lsp* earlier = nullptr;
};

// Keeps its objects between calls, so that a report allocates nothing.
class LspEncoder {
 public:
  void WriteReport(pcep::Writer& writer, const Viewer& viewer, const Lsp& lsp,
                   const ReportOptions& options, MetricPolicy metrics);
  void WriteRemoval(pcep::Writer& writer, const Viewer& viewer, const Lsp& lsp,
                    const ReportOptions& options);
  // A report with no LSP behind it: with id 0 the end of synchronisation, otherwise a removal.
  static void WriteBare(pcep::Writer& writer, PlspId id, const ReportOptions& options);

  // An LSP that has a route gets a reoptimisation request.
  pcep::Message MakeRequest(const Viewer& viewer, const Lsp& lsp, uint32_t request_id,
                            MetricPolicy metrics);

 private:
  void FillLspObject(const Viewer& viewer, const View& view, const Lsp& lsp,
                     const ReportOptions& options);
  const pcep::Association& PolicyAssociation(const View& view, const Lsp& lsp);
  void WriteRoutes(pcep::Writer& writer, const Viewer& viewer, const View& view, const Lsp& lsp,
                   bool recorded);
  void WriteAttributes(pcep::Writer& writer, const Viewer& viewer, const View& view, const Lsp& lsp,
                       bool delegate, MetricPolicy metrics);
  std::string_view RouteFor(const Viewer& viewer, const View& view, const Path& path,
                            bool recorded);

  pcep::Lsp lsp_object_;
  pcep::Association policy_;
  pcep::Association juniper_policy_;
  std::vector<pcep::Object> attributes_;
  std::vector<const Path*> shown_;
  std::string stripped_;
  std::string recorded_;
};

}  // namespace pcc
