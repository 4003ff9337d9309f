// Reads YAML, and so JSON, into any protobuf message: the message is the file's schema.
// docs/pcc-rib.md lists the spellings that are accepted.
#pragma once

#include <expected>
#include <string>
#include <string_view>

#include "proto/loader/error.h"
#include "proto/loader/options.h"

namespace pcc::loader {

// A file that has loaded, kept so that errors found later can be given a line.
class Document {
 public:
  Document() = default;
  Document(std::string file, std::string utf8, const Limits& limits, TopKeys keys);

  // It has no key at all, as after a full disk or a failed template.
  bool empty() const { return keys_.empty(); }
  // Whether a top-level key has a value, which may be [].
  bool Gives(std::string_view key) const;

  // The line of a field path such as "pces[1].keepalive", or of its nearest ancestor that the file
  // has; 0 if there is none. Each call parses the text again, so that loading keeps no index.
  int LineOf(std::string_view key) const;
  Error ErrorAt(std::string_view key, std::string reason) const;

 private:
  std::string file_;
  std::string utf8_;
  Limits limits_;
  TopKeys keys_;
};

// The whole of a file, or why it cannot be had.
std::expected<std::string, std::string> ReadBytes(const std::string& path, const Limits& limits);

// Both clear `out` first, and leave it partly filled on failure.
std::expected<Document, Error> LoadFile(const std::string& path, google::protobuf::Message& out,
                                        const Limits& limits = {}, const ListSink& sink = {});
// `name` stands for the file in errors.
std::expected<Document, Error> LoadText(std::string text, google::protobuf::Message& out,
                                        std::string name = "<text>", const Limits& limits = {},
                                        const ListSink& sink = {});

}  // namespace pcc::loader
