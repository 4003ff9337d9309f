#include "proto/loader/events.h"

#include <fmt/format.h>
#include <yaml.h>

#include <algorithm>

namespace pcc::loader {
namespace {

const char* Chars(const yaml_char_t* text) { return reinterpret_cast<const char*>(text); }

std::string_view LineAt(std::string_view text, size_t index) {
  for (; index > 0 && text.contains('\n'); --index) text.remove_prefix(text.find('\n') + 1);
  return text.substr(0, text.find('\n'));
}

}  // namespace

EventReader::EventReader(std::string_view utf8, const Limits& limits)
    : utf8_(utf8), limits_(limits), parser_(std::make_unique<yaml_parser_t>()) {
  if (yaml_parser_initialize(parser_.get()) == 0) {
    Fail(0, "out of memory");
    return;
  }
  yaml_parser_set_encoding(parser_.get(), YAML_UTF8_ENCODING);
  const char* start = utf8.empty() ? "" : utf8.data();
  yaml_parser_set_input_string(parser_.get(), reinterpret_cast<const yaml_char_t*>(start),
                               utf8.size());
}

EventReader::~EventReader() { yaml_parser_delete(parser_.get()); }

void EventReader::Fail(int line, std::string reason, std::string key) {
  if (!error_) error_ = Error{.line = line, .key = std::move(key), .reason = std::move(reason)};
}

Event EventReader::Next() {
  while (!error_) {
    Event event = replays_.empty() ? Parse() : NextReplayed();
    if (event.kind == Event::Kind::kAlias) {
      Replay(event.target);
      continue;
    }
    if (event.kind == Event::Kind::kClose) --depth_;
    if (event.opens() && ++depth_ > limits_.max_depth) {
      Fail(event.line, fmt::format("nested more than {} levels deep", limits_.max_depth));
    }
    if (!error_) return event;
  }
  return {};
}

void EventReader::Skip(const Event& first) {
  if (!first.opens()) return;
  for (Event event = Next(); !event.closes(); event = Next()) Skip(event);
}

size_t EventReader::Save() {
  const size_t outside = depth_;
  const size_t start = saved_.size();
  do {
    saved_.push_back(Next());
  } while (depth_ > outside && !error_);
  return start | kSaved;
}

void EventReader::Replay(size_t saved) { replays_.push_back({.next = saved, .depth = 0}); }

Event EventReader::NextReplayed() {
  Cursor& cursor = replays_.back();
  const size_t at = cursor.next++;
  Event event = (at & kSaved) != 0 ? saved_[at & ~kSaved] : recorded_[at];
  if (event.opens()) ++cursor.depth;
  if (event.kind == Event::Kind::kClose) --cursor.depth;
  if (cursor.depth == 0) replays_.pop_back();
  alias_nodes_ += 1 + event.text.size() / 64;
  if (alias_nodes_ > limits_.max_alias_nodes) {
    Fail(line_, fmt::format("aliases expand to more than {} values", limits_.max_alias_nodes));
  }
  return event;
}

Event EventReader::Parse() {
  for (;;) {
    yaml_event_t raw;
    if (yaml_parser_parse(parser_.get(), &raw) == 0) {
      FailSyntax();
      return {};
    }
    const std::unique_ptr<yaml_event_t, void (*)(yaml_event_t*)> owner(&raw, yaml_event_delete);
    line_ = static_cast<int>(raw.start_mark.line) + 1;
    Event event{.line = line_};
    const yaml_char_t* anchor = nullptr;
    switch (raw.type) {
      case YAML_DOCUMENT_START_EVENT:
        ++documents_;
        continue;
      case YAML_STREAM_START_EVENT:
      case YAML_DOCUMENT_END_EVENT:
        continue;
      case YAML_NO_EVENT:
      case YAML_STREAM_END_EVENT:
        return event;
      case YAML_SCALAR_EVENT:
        event.kind = Event::Kind::kScalar;
        event.text.assign(Chars(raw.data.scalar.value), raw.data.scalar.length);
        event.plain = raw.data.scalar.plain_implicit != 0;
        anchor = raw.data.scalar.anchor;
        // A closing "---" starts a document with nothing in it.
        if (documents_ > 1 && event.plain && event.text.empty()) continue;
        break;
      case YAML_MAPPING_START_EVENT:
        event.kind = Event::Kind::kMap;
        anchor = raw.data.mapping_start.anchor;
        break;
      case YAML_SEQUENCE_START_EVENT:
        event.kind = Event::Kind::kList;
        anchor = raw.data.sequence_start.anchor;
        break;
      case YAML_MAPPING_END_EVENT:
      case YAML_SEQUENCE_END_EVENT:
        event.kind = Event::Kind::kClose;
        break;
      case YAML_ALIAS_EVENT: {
        const auto found = anchors_.find(Chars(raw.data.alias.anchor));
        if (found == anchors_.end()) {
          Fail(line_, fmt::format("alias *{:.60} has no complete anchor before it",
                                  Chars(raw.data.alias.anchor)));
          return {};
        }
        event.kind = Event::Kind::kAlias;
        event.target = found->second;
        break;
      }
    }
    if (documents_ > 1) Fail(line_, "a second YAML document; a file may hold only one");
    if (anchor != nullptr || !open_anchors_.empty()) Record(event, Chars(anchor));
    return event;
  }
}

// An anchor gets its name only once its node is complete, so no alias can refer to itself.
void EventReader::Record(const Event& event, const char* anchor) {
  if (anchor != nullptr) {
    open_anchors_.push_back({.name = anchor, .start = recorded_.size(), .depth = depth_});
  }
  recorded_.push_back(event);
  const size_t depth_after = depth_ + event.opens() - event.closes();
  if (depth_after == open_anchors_.back().depth) {
    anchors_[open_anchors_.back().name] = open_anchors_.back().start;
    open_anchors_.pop_back();
  }
}

void EventReader::FailSyntax() {
  const yaml_parser_t& parser = *parser_;
  std::string reason = parser.problem != nullptr ? parser.problem : "out of memory";
  if (parser.error == YAML_READER_ERROR) {
    const auto before = std::ranges::count(utf8_.substr(0, parser.problem_offset), '\n');
    Fail(static_cast<int>(before) + 1, "not YAML: " + reason);
    return;
  }
  if (parser.context != nullptr) {
    reason += fmt::format(" {} (from line {})", parser.context, parser.context_mark.line + 1);
  }
  // A key without its colon is noticed only on a later line.
  const bool lost_key = reason.contains("simple key");
  const std::string_view line =
      LineAt(utf8_, (lost_key ? parser.context_mark : parser.problem_mark).line);
  if (line.substr(0, line.find_first_not_of(" \t")).contains('\t')) {
    reason += "; indent with spaces, not tabs";
  } else if (line.contains("\u00A0")) {
    reason += "; replace the no-break space with a plain one";
  } else if (line.contains("::")) {
    reason += "; quote an IPv6 address that starts or ends with \"::\"";
  }
  Fail(static_cast<int>(parser.problem_mark.line) + 1, "not YAML: " + reason);
}

}  // namespace pcc::loader
