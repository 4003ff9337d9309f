// Private to the server.
#pragma once

#include <cstddef>

#include "southbound/call.h"

namespace grpc {
class ByteBuffer;
}

namespace pcc::southbound {

struct RequestLimits {
  // Once inflated, if the client compressed it.
  size_t max_bytes = 0;
  // Once parsed, which can take a hundred times as much.
  size_t max_memory = 0;
};

// Parses `bytes`, compressed or not, into `request`, which is on an arena of its own.
Status ParseRequest(grpc::ByteBuffer& bytes, const RequestLimits& limits, Message& request);

}  // namespace pcc::southbound
