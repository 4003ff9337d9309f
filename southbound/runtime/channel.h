// The gRPC channel of a client of the agent.
#pragma once

#include <grpcpp/channel.h>
#include <grpcpp/support/channel_arguments.h>

#include <expected>
#include <memory>
#include <string>

#include "southbound/runtime/channel_options.h"

namespace pcc::runtime {

// Reads the TLS files, and fails if one is unusable. The channel connects when it is first used.
// `arguments` are the caller's own, beside those that every client needs.
std::expected<std::shared_ptr<grpc::Channel>, std::string> OpenChannel(
    const ChannelOptions& options, grpc::ChannelArguments arguments);

}  // namespace pcc::runtime
