#pragma once

#include <cstddef>
#include <functional>

namespace google::protobuf {
class Message;
}

namespace pcc::loader {

struct Limits {
  size_t max_bytes = size_t{1} << 30;
  size_t max_depth = 32;
  // Keys and values that aliases may add, in all. A long text counts once for each 64 bytes.
  size_t max_alias_nodes = 5'000'000;
};

// Is offered each message of a top-level list as soon as it is complete. Returning true takes it
// out of the list, so that a huge list need not be held as protobuf objects.
using ListSink = std::function<bool(const google::protobuf::Message&)>;

}  // namespace pcc::loader
