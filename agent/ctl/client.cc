#include "agent/ctl/client.h"

#include <google/protobuf/message.h>
#include <grpcpp/generic/generic_stub.h>

#include <algorithm>
#include <chrono>
#include <cmath>
#include <cstdlib>

#include "pcep/wire/text.h"
#include "proto/compat.h"
#include "southbound/runtime/channel.h"

namespace pcc::ctl {
namespace {

Error Unreachable(const ClientOptions& options, const std::string& detail) {
  std::string cause =
      detail.substr(detail.rfind(": ") == std::string::npos ? 0 : detail.rfind(": ") + 2);
  if (detail.contains("No such file") || detail.contains("Connection refused")) {
    cause += "; is pcc-agent running?";
  } else if (detail.contains("Permission denied")) {
    cause += "; run as root or as a member of the socket's group";
  } else if (!options.ca_file.empty()) {
    cause += "; check --tls-ca, --tls-cert, --tls-key and --tls-server-name";
  } else if (!options.is_unix()) {
    cause += "; if the agent uses TLS, give --tls-ca, --tls-cert and --tls-key";
  }
  return {kUnreachable,
          pcep::Printable("cannot reach the agent at " + options.target + ": " + cause)};
}

}  // namespace

Result Client::Stream(const std::string& method, const Message& request, Message& response,
                      const std::function<bool()>& each) const {
  [[maybe_unused]] static const bool kSilenced = [] {
    if (std::getenv("GRPC_VERBOSITY") == nullptr) RedirectLibraryLogs([](std::string_view) {});
    return true;
  }();
  grpc::ChannelArguments arguments;
  arguments.SetMaxReceiveMessageSize(-1);
  // The window would otherwise grow until it held much of a long list that a pager has stopped.
  arguments.SetInt(GRPC_ARG_HTTP2_BDP_PROBE, 0);
  arguments.SetInt(GRPC_ARG_HTTP2_STREAM_LOOKAHEAD_BYTES, 1 << 20);
  const auto opened = runtime::OpenChannel(options_, arguments);
  if (!opened) return std::unexpected(Error{kUsage, pcep::Printable(opened.error())});
  const std::shared_ptr<grpc::Channel>& channel = *opened;

  grpc::ClientContext context;
  if (options_.timeout_seconds > 0) {
    context.set_deadline(std::chrono::system_clock::now() +
                         std::chrono::milliseconds(std::llround(options_.timeout_seconds * 1000)));
  }
  grpc::CompletionQueue queue;
  const auto completes = [&queue] {
    void* tag = nullptr;
    bool ok = false;
    return queue.Next(&tag, &ok) && ok;
  };
  const auto call =
      grpc::GenericStub(channel).PrepareCall(&context, "/pcc.v1.Admin/" + method, &queue);
  call->StartCall(&queue);
  const bool connected = completes();
  const grpc::Slice bytes(request.SerializeAsString());
  if (connected) {
    call->WriteLast(grpc::ByteBuffer(&bytes, 1), {}, &queue);
    completes();
  }

  bool readable = true;
  bool wanted = true;
  while (connected && readable && wanted) {
    grpc::ByteBuffer buffer;
    call->Read(&buffer, &queue);
    if (!completes()) break;
    grpc::Slice slice;
    readable = buffer.DumpToSingleSlice(&slice).ok() &&
               response.ParseFromArray(slice.begin(), static_cast<int>(slice.size()));
    wanted = readable && each();
  }
  if (!wanted) context.TryCancel();
  grpc::Status status;
  call->Finish(&status, &queue);
  completes();
  queue.Shutdown();
  completes();

  if (!readable) return std::unexpected(Error{kFailed, "the agent's answer cannot be read"});
  if (status.ok() || !wanted) return {};
  if (!connected) return std::unexpected(Unreachable(options_, status.error_message()));
  // The agent's own UNAVAILABLE, such as for no usable PCE, leaves the connection standing.
  if (status.error_code() == grpc::UNAVAILABLE && channel->GetState(false) != GRPC_CHANNEL_READY) {
    return std::unexpected(
        Error{kUnreachable, "lost the agent: " + pcep::Printable(status.error_message())});
  }
  return std::unexpected(Error{kFailed, pcep::Printable(status.error_message())});
}

}  // namespace pcc::ctl
