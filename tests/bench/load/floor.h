// The least that a round trip through a PCC and its RIB can cost on this machine: one TCP echo and
// one echo on a gRPC stream, each to another process.
#pragma once

#include <cstdint>
#include <string>

#include "tests/bench/load/common.h"

namespace bench {

// Serves gRPC at `target`, and one TCP client, until the program ends. Returns the TCP port.
uint16_t StartEchoes(const std::string& target);

// "median" and "p99" of the two echoes together, and the medians "tcp" and "grpc". Also
// "one_way_median" and "one_way_p99", of a message that goes by gRPC and comes back by TCP.
Figures TimeEchoes(const std::string& target, uint16_t port, uint32_t count);

}  // namespace bench
