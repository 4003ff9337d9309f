#pragma once

#include <cstddef>
#include <functional>
#include <map>
#include <string>

namespace google::protobuf {
class Message;
}

namespace pcc::loader {

struct Limits {
  size_t max_bytes = size_t{1} << 30;
  size_t max_depth = 32;
  // Keys and values that aliases may add, in all. A long text counts once for each 64 bytes.
  size_t max_alias_nodes = 5'000'000;
  // Refuse a pipe or a device, whose end a running program might await for ever.
  bool regular_file_only = false;
};

// The top-level keys of a file, by their names in the schema; each with whether it has a value.
using TopKeys = std::map<std::string, bool, std::less<>>;

// Is offered each message of a top-level list as soon as it is complete. Returning true takes it
// out of the list, so that a huge list need not be held as protobuf objects.
using ListSink = std::function<bool(const google::protobuf::Message&)>;

}  // namespace pcc::loader
