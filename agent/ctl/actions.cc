#include <fcntl.h>
#include <unistd.h>

#include <cerrno>
#include <csignal>
#include <cstdio>
#include <system_error>

#include "agent/ctl/commands.h"
#include "agent/ctl/table.h"
#include "agent/daemon/message_text.h"
#include "pcep/wire/text.h"

namespace pcc::ctl {
namespace {

// An interrupt is how a feed is meant to end. Its output is flushed message by message.
void EndOnInterrupt() {
  for (const int signal : {SIGINT, SIGTERM}) std::signal(signal, [](int) { _exit(kSuccess); });
}

template <typename Response, typename Describe>
Result Act(const Context& context, const std::string& method, const Client::Message& request,
           Describe describe) {
  Response response;
  if (Result result = context.client.Call(method, request, response); !result) return result;
  context.json ? PrintLine(ToJson(response)) : describe(response);
  return {};
}

template <typename Response, typename Request>
Result Ask(const Context& context, const std::string& method,
           const std::expected<Request, std::string>& request,
           std::string (*format)(const Response&)) {
  if (!request) return std::unexpected(Error{kUsage, request.error()});
  Response response;
  if (Result result = context.client.Call(method, *request, response); !result) return result;
  std::fputs((context.json ? ToJson(response) + '\n' : format(response)).c_str(), stdout);
  return Succeeded(response) ? Result() : std::unexpected(Error{kFailed, ""});
}

bool WriteWhole(int file, std::string_view bytes) {
  while (!bytes.empty()) {
    const ssize_t written = write(file, bytes.data(), bytes.size());
    if (written < 0) return false;
    bytes.remove_prefix(written);
  }
  return true;
}

}  // namespace

Result Watch(const Context& context, const v1::WatchRequest& filter, uint64_t count) {
  EndOnInterrupt();
  v1::Event event;
  uint64_t seen = 0;
  return context.client.Stream("Watch", filter, event, [&] {
    PrintLine(context.json ? ToJson(event) : EventLine(event));
    if (event.kind() != v1::EVENT_KIND_WATCHING) ++seen;
    return std::fflush(stdout) == 0 && (count == 0 || seen < count);
  });
}

Result Capture(const Context& context, const std::string& pce, const std::string& file) {
  if (file == "-" && isatty(STDOUT_FILENO) != 0) {
    return std::unexpected(Error{kUsage, "a capture is binary; name a file or use a pipe"});
  }
  EndOnInterrupt();
  v1::CaptureRequest request;
  request.set_pce(pce);
  v1::CaptureResponse response;
  int output = -1;
  int error = 0;
  Result result = context.client.Stream("Capture", request, response, [&] {
    // Opened only once the agent agrees, so that a mistake leaves an older file alone.
    const bool first = output < 0;
    if (first) {
      output = file == "-" ? dup(STDOUT_FILENO)
                           : open(file.c_str(), O_WRONLY | O_CREAT | O_TRUNC | O_CLOEXEC, 0600);
    }
    if (output < 0 || !WriteWhole(output, response.data())) error = errno;
    if (first && error == 0) {
      std::fprintf(stderr, "Capturing %s; interrupt to stop.\n", pcep::Printable(pce).c_str());
    }
    return error == 0;
  });
  if (output >= 0) close(output);
  if (error == 0) return result;
  return std::unexpected(Error{kFailed, "cannot write " + pcep::Printable(file) + ": " +
                                            std::generic_category().message(error)});
}

Result Compute(const Context& context, const RequestOptions& options) {
  return Ask(context, "Compute", BuildComputeRequest(options), FormatComputeResponse);
}

Result Monitor(const Context& context, const MonitorOptions& options) {
  return Ask(context, "Monitor", BuildMonitorRequest(options), FormatMonitorResponse);
}

Result Reset(const Context& context, const std::string& pce) {
  v1::ResetSessionRequest request;
  request.set_pce(pce);
  return Act<v1::ResetSessionResponse>(context, "ResetSession", request, [&](const auto&) {
    PrintHeading("Reset the session with " + pce + ".");
  });
}

Result Revoke(const Context& context, const std::string& lsp) {
  v1::RevokeRequest request;
  request.set_lsp(lsp);
  return Act<v1::RevokeResponse>(context, "Revoke", request, [&](const auto&) {
    PrintHeading("Revoked the delegation of " + lsp + ".");
  });
}

Result Redelegate(const Context& context, const std::string& lsp, const std::string& pce) {
  v1::RedelegateRequest request;
  request.set_lsp(lsp);
  request.set_pce(pce);
  return Act<v1::RedelegateResponse>(context, "Redelegate", request, [&](const auto& response) {
    PrintHeading("Delegated " + lsp + " to " + response.delegated_to() + ".");
  });
}

Result Reoptimize(const Context& context, const std::string& lsp) {
  v1::ReoptimizeRequest request;
  request.set_lsp(lsp);
  return Act<v1::ReoptimizeResponse>(context, "Reoptimize", request, [&](const auto& response) {
    PrintHeading("Asking " + (response.pce().empty() ? "a PCE" : response.pce()) +
                 " for a better route for " + lsp + ".");
  });
}

Result Reload(const Context& context) {
  return Act<v1::ReloadResponse>(context, "Reload", v1::ReloadRequest(), [](const auto& response) {
    PrintLine(response.changes().empty() ? "Reloaded; no change." : "Reloaded:");
    for (const std::string& change : response.changes()) PrintHeading("  " + change);
  });
}

Result SetLogLevel(const Context& context, v1::LogLevel level) {
  v1::SetLogLevelRequest request;
  request.set_level(level);
  return Act<v1::SetLogLevelResponse>(context, "SetLogLevel", request, [&](const auto&) {
    PrintLine("The log level is " + Word(level) + " until the next reload.");
  });
}

}  // namespace pcc::ctl
