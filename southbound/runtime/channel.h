// The gRPC channel of a client of the agent.
#pragma once

#include <grpcpp/channel.h>
#include <grpcpp/support/channel_arguments.h>

#include <expected>
#include <memory>
#include <string>

#include "southbound/runtime/channel_options.h"

namespace pcc::runtime {

// For a daemon, before it uses gRPC as a client or a server.
void StartGrpc();

// Reads the TLS files, and fails if one is unusable. The channel connects when it is first used.
// `arguments` are the caller's own, beside those that every client needs.
std::expected<std::shared_ptr<grpc::Channel>, std::string> OpenChannel(
    const ChannelOptions& options, grpc::ChannelArguments arguments);

struct DialledChannel {
  std::shared_ptr<grpc::Channel> channel;
  // A duplicate of the channel's socket, which the caller owns.
  int socket = -1;
};

// For a plain Unix socket. It connects at once, without waiting, and never again.
std::expected<DialledChannel, std::string> DialChannel(const ChannelOptions& options,
                                                       const grpc::ChannelArguments& arguments);

}  // namespace pcc::runtime
