// The calls whose form differs between releases of protobuf and gRPC.
#pragma once

#include <functional>
#include <string>
#include <string_view>

namespace google::protobuf {
class Message;
}

namespace pcc {

// A descriptor's names are strings in older releases, and views in newer ones.
template <typename Descriptor>
std::string_view NameOf(const Descriptor& descriptor) {
  return {descriptor.name().data(), descriptor.name().size()};
}

template <typename Descriptor>
std::string_view FullNameOf(const Descriptor& descriptor) {
  return {descriptor.full_name().data(), descriptor.full_name().size()};
}

// One line, with the fields' proto names and their default values.
std::string ToJson(const google::protobuf::Message& message);

// Takes what gRPC, protobuf and libevent would write to standard error, where a slow reader would
// hold them up. `log` is called on any thread. Call this before any of them is used.
void RedirectLibraryLogs(std::function<void(std::string_view)> log);

}  // namespace pcc
