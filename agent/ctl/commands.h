// pccctl. These are its commands that talk to the agent; each prints its answer on standard output.
//
//   arguments -> main.cc -> show.cc, actions.cc, preview.cc -> client.h -> the Admin service
//   the answer -> JSON, or text by lsp_text.h and table.h -> standard output
//
// request.h builds and prints one-off requests, and decode.h needs no agent. Read main.cc next.
#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <vector>

#include "agent/ctl/client.h"
#include "agent/ctl/request.h"
#include "pcc/v1/admin.pb.h"

namespace pcc::ctl {

struct Context {
  Client client;
  bool json = false;
};

// show.cc. An empty `pce` means all.
Result ShowStatus(const Context& context);
Result ShowPeers(const Context& context, const std::string& pce, bool detail);
Result ShowCapabilities(const Context& context, const std::string& pce);
Result ShowCounters(const Context& context, const std::string& pce);
Result ShowLsp(const Context& context, const v1::GetLspRequest& request);
Result ShowLsps(const Context& context, const v1::ListLspsRequest& filter, bool detail);
Result ShowPolicies(const Context& context, const v1::ListLspsRequest& filter, bool detail);

// preview.cc
struct PreviewOptions {
  // Empty: start from the RIB's present capabilities.
  std::string file;
  std::optional<uint32_t> msd;
  std::optional<uint32_t> max_h_encaps;
  std::optional<uint32_t> max_paths;
  std::optional<bool> pce_initiated;
  std::optional<bool> pce_update;
  std::vector<v1::SetupType> without;
};
Result Preview(const Context& context, const PreviewOptions& options);

// actions.cc
Result Watch(const Context& context, const v1::WatchRequest& filter, uint64_t count);
Result Capture(const Context& context, const std::string& pce, const std::string& file);
Result Compute(const Context& context, const RequestOptions& options);
Result Monitor(const Context& context, const MonitorOptions& options);
Result Reset(const Context& context, const std::string& pce);
Result Revoke(const Context& context, const std::string& lsp);
Result Reoptimize(const Context& context, const std::string& lsp);
Result Redelegate(const Context& context, const std::string& lsp, const std::string& pce);
Result Reload(const Context& context);
Result SetLogLevel(const Context& context, v1::LogLevel level);

}  // namespace pcc::ctl
