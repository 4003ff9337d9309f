#include "proto/loader/loader.h"

#include <fcntl.h>
#include <fmt/format.h>
#include <google/protobuf/io/zero_copy_stream_impl.h>
#include <google/protobuf/message.h>
#include <sys/stat.h>

#include <algorithm>
#include <cerrno>
#include <cstring>

#include "proto/loader/encoding.h"
#include "proto/loader/events.h"
#include "proto/loader/message_reader.h"
#include "proto/loader/names.h"

namespace pcc::loader {
namespace {

std::string TooLarge(const Limits& limits) {
  return fmt::format("the file is larger than the limit of {} bytes", limits.max_bytes);
}

// Moves `node` to its child named `step`, a key or an index, and returns the child's line or 0.
int Descend(EventReader& events, Event& node, std::string_view step) {
  if (!node.opens()) return 0;
  const bool map = node.kind == Event::Kind::kMap;
  const std::string wanted = Fold(step);
  for (size_t index = 0;; ++index) {
    node = events.Next();
    if (node.closes()) return 0;
    const int line = node.line;
    const bool found = wanted == (map ? Fold(node.text) : std::to_string(index));
    if (map) node = events.Next();
    if (found) return line;
    events.Skip(node);
  }
}

}  // namespace

std::expected<std::string, std::string> ReadBytes(const std::string& path, const Limits& limits) {
  const int descriptor =
      open(path.c_str(), O_RDONLY | O_CLOEXEC | (limits.regular_file_only ? O_NONBLOCK : 0));
  if (descriptor < 0) return std::unexpected(fmt::format("cannot open: {}", std::strerror(errno)));
  google::protobuf::io::FileInputStream file(descriptor, 1 << 16);
  file.SetCloseOnDelete(true);
  struct stat status{};
  fstat(descriptor, &status);
  if (limits.regular_file_only && !S_ISREG(status.st_mode)) {
    return std::unexpected("expected a regular file");
  }
  if (std::cmp_greater(status.st_size, limits.max_bytes)) return std::unexpected(TooLarge(limits));
  std::string bytes;
  bytes.reserve(status.st_size);
  const void* block = nullptr;
  // A pipe has no size, so the limit is checked here too.
  for (int size = 0; file.Next(&block, &size);) {
    if (bytes.size() + size > limits.max_bytes) return std::unexpected(TooLarge(limits));
    bytes.append(static_cast<const char*>(block), size);
  }
  if (file.GetErrno() == 0) return bytes;
  return std::unexpected(fmt::format("cannot read: {}", std::strerror(file.GetErrno())));
}

Document::Document(std::string file, std::string utf8, const Limits& limits, TopKeys keys)
    : file_(std::move(file)), utf8_(std::move(utf8)), limits_(limits), keys_(std::move(keys)) {}

bool Document::Gives(std::string_view key) const {
  const auto found = keys_.find(key);
  return found != keys_.end() && found->second;
}

int Document::LineOf(std::string_view key) const {
  EventReader events(utf8_, limits_);
  Event node = events.Next();
  int line = 0;
  while (!key.empty()) {
    const std::string_view step = key.substr(0, key.find_first_of(".[]"));
    key.remove_prefix(std::min(key.size(), step.size() + 1));
    if (step.empty()) continue;
    const int found = Descend(events, node, step);
    if (found == 0) break;
    line = found;
  }
  return line;
}

Error Document::ErrorAt(std::string_view key, std::string reason) const {
  return {.file = file_, .line = LineOf(key), .key = std::string(key), .reason = std::move(reason)};
}

std::expected<Document, Error> LoadFile(const std::string& path, google::protobuf::Message& out,
                                        const Limits& limits, const ListSink& sink) {
  out.Clear();
  auto bytes = ReadBytes(path, limits);
  if (!bytes) return std::unexpected(Error{.file = path, .reason = std::move(bytes.error())});
  return LoadText(std::move(*bytes), out, path, limits, sink);
}

std::expected<Document, Error> LoadText(std::string text, google::protobuf::Message& out,
                                        std::string name, const Limits& limits,
                                        const ListSink& sink) {
  out.Clear();
  const auto fail = [&](Error error) {
    error.file = name;
    return std::unexpected(std::move(error));
  };
  if (text.size() > limits.max_bytes) return fail({.reason = TooLarge(limits)});
  auto utf8 = ToUtf8(std::move(text));
  if (!utf8) return fail(utf8.error());
  EventReader events(*utf8, limits);
  TopKeys keys = ReadDocument(events, out, sink);
  if (events.error()) return fail(*events.error());
  return Document(std::move(name), std::move(*utf8), limits, std::move(keys));
}

}  // namespace pcc::loader
