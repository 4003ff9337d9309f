// Reads YAML, and so JSON, into any protobuf message: the message is the file's schema.
// docs/pcc-rib.md lists the spellings that are accepted.
#pragma once

#include <cstddef>
#include <expected>
#include <functional>
#include <string>
#include <string_view>

namespace google::protobuf {
class Message;
}

namespace pcc::loader {

struct Error {
  std::string file;
  // From 1; 0 if the error has no place in the file.
  int line = 0;
  // A field path such as "pces[1].keepalive"; empty if the error is not about a key.
  std::string key;
  std::string reason;

  // "agent.yaml:7: pces[1].keepalive: expected a duration ...", safe to print on a terminal.
  std::string ToString() const;
};

struct Limits {
  size_t max_bytes = size_t{1} << 30;
  size_t max_depth = 32;
  // Keys and values that aliases may add, in all. A long text counts once for each 64 bytes.
  size_t max_alias_nodes = 5'000'000;
};

// A file that has loaded, kept so that errors found later can be given a line.
class Document {
 public:
  Document() = default;
  Document(std::string file, std::string utf8, const Limits& limits);

  // The line of a field path such as "pces[1].keepalive", or of its nearest ancestor that the file
  // has; 0 if there is none. Each call parses the text again, so that loading keeps no index.
  int LineOf(std::string_view key) const;
  Error ErrorAt(std::string_view key, std::string reason) const;

 private:
  std::string file_;
  std::string utf8_;
  Limits limits_;
};

// Is offered each message of a top-level list as soon as it is complete. Returning true takes it
// out of the list, so that a huge list need not be held as protobuf objects.
using ListSink = std::function<bool(const google::protobuf::Message&)>;

// Both clear `out` first, and leave it partly filled on failure.
std::expected<Document, Error> LoadFile(const std::string& path, google::protobuf::Message& out,
                                        const Limits& limits = {}, const ListSink& sink = {});
// `name` stands for the file in errors.
std::expected<Document, Error> LoadText(std::string text, google::protobuf::Message& out,
                                        std::string name = "<text>", const Limits& limits = {},
                                        const ListSink& sink = {});

// `text` with control characters and invalid UTF-8 written as \xNN, for logs and terminals.
std::string Printable(std::string_view text);

}  // namespace pcc::loader
