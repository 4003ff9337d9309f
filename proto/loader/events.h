// One YAML document as a stream of events, with aliases expanded and limits enforced.
#pragma once

#include <memory>
#include <optional>
#include <string>
#include <string_view>
#include <unordered_map>
#include <vector>

#include "proto/loader/error.h"
#include "proto/loader/options.h"

struct yaml_parser_s;

namespace pcc::loader {

struct Event {
  // kEnd is the end of the input, and all that follows an error. kAlias is never returned.
  enum class Kind { kEnd, kScalar, kMap, kList, kClose, kAlias };

  Kind kind = Kind::kEnd;
  // Neither quoted nor tagged, so that "null" means null.
  bool plain = false;
  int line = 0;
  std::string text;
  // kAlias: where the node starts among the recorded events.
  size_t target = 0;

  bool opens() const { return kind == Kind::kMap || kind == Kind::kList; }
  bool closes() const { return kind == Kind::kClose || kind == Kind::kEnd; }
};

class EventReader {
 public:
  // `utf8` must outlive the reader.
  EventReader(std::string_view utf8, const Limits& limits);
  ~EventReader();

  Event Next();
  // Consumes the rest of the node that `first` starts.
  void Skip(const Event& first);
  // Consumes the next node; after Replay() of the returned handle, Next() yields it again.
  size_t Save();
  void Replay(size_t saved);

  // Keeps the first error and ends the stream.
  void Fail(int line, std::string reason, std::string key = {});
  const std::optional<Error>& error() const { return error_; }

 private:
  // Marks a position as one in `saved_` rather than in `recorded_`.
  static constexpr size_t kSaved = size_t{1} << (sizeof(size_t) * 8 - 1);

  struct Cursor {
    size_t next;
    size_t depth;
  };
  struct OpenAnchor {
    std::string name;
    size_t start;
    size_t depth;
  };

  Event Parse();
  Event NextReplayed();
  void Record(const Event& event, const char* anchor);
  void FailSyntax();

  std::string_view utf8_;
  Limits limits_;
  std::unique_ptr<yaml_parser_s> parser_;
  std::optional<Error> error_;
  // The events of anchored nodes. Aliases within them stay references.
  std::vector<Event> recorded_;
  std::vector<Event> saved_;
  std::unordered_map<std::string, size_t> anchors_;
  std::vector<OpenAnchor> open_anchors_;
  std::vector<Cursor> replays_;
  size_t depth_ = 0;
  size_t alias_nodes_ = 0;
  int documents_ = 0;
  int line_ = 0;
};

}  // namespace pcc::loader
