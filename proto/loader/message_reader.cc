#include "proto/loader/message_reader.h"

#include <absl/container/inlined_vector.h>
#include <fmt/format.h>
#include <google/protobuf/message.h>

#include <algorithm>
#include <vector>

#include "proto/compat.h"
#include "proto/loader/names.h"
#include "proto/loader/scalars.h"

namespace pcc::loader {
namespace {

using google::protobuf::Descriptor;
using google::protobuf::FieldDescriptor;
using google::protobuf::Message;
using Kind = Event::Kind;

constexpr std::string_view kQuoteHint = "; quote an IPv6 address that ends with \"::\"";

bool IsNull(const Event& event) {
  return event.kind == Kind::kScalar && event.plain &&
         (event.text.empty() || event.text == "~" || event.text == "null" || event.text == "Null" ||
          event.text == "NULL");
}

std::string Found(const Event& event) {
  if (event.kind == Kind::kMap) return "a map";
  if (event.kind == Kind::kList) return "a list";
  return IsNull(event) ? "nothing" : Quote(event.text);
}

const FieldDescriptor* FindField(const Descriptor& type, const std::string& key) {
  if (const FieldDescriptor* exact = type.FindFieldByName(key)) return exact;
  if (const FieldDescriptor* camel = type.FindFieldByCamelcaseName(key)) return camel;
  const std::string folded = Fold(key);
  for (int i = 0; i < type.field_count(); ++i) {
    if (Fold(NameOf(*type.field(i))) == folded) return type.field(i);
  }
  return nullptr;
}

// Every loop here ends on an error, because the events then end.
class MessageReader {
 public:
  MessageReader(EventReader& events, const ListSink& sink) : events_(events), sink_(sink) {}

  TopKeys ReadRoot(Message& out) {
    const Event root = events_.Next();
    if (root.kind == Kind::kMap) {
      ReadMap(out);
    } else if (root.kind != Kind::kEnd && !IsNull(root)) {
      Fail(root, "expected a map of keys and values, found " + Found(root));
    }
    // Finds a second document, or bad syntax after the first.
    events_.Next();
    return std::move(top_keys_);
  }

 private:
  struct Step {
    const FieldDescriptor* field;
    int index = -1;
  };
  struct SeenKey {
    const FieldDescriptor* field;
    int line;
  };
  using SeenKeys = absl::InlinedVector<SeenKey, 8>;

  void ReadMap(Message& message) {
    SeenKeys seen;
    ReadKeys(message, seen);
  }

  // Keys that are in `seen` already override those of this map, which is then a merged one.
  void ReadKeys(Message& message, SeenKeys& seen) {
    const auto overriding = static_cast<ptrdiff_t>(seen.size());
    std::optional<size_t> merge;
    for (Event key = events_.Next(); !key.closes(); key = events_.Next()) {
      if (key.kind != Kind::kScalar) return Fail(key, "expected a key, found " + Found(key));
      if (key.plain && key.text == "<<") {
        if (merge) return Fail(key, "duplicate key \"<<\"; merge a list of maps instead");
        merge = events_.Save();
        continue;
      }
      const FieldDescriptor* field = FindField(*message.GetDescriptor(), key.text);
      if (field == nullptr) return FailUnknown(key, *message.GetDescriptor());
      path_.push_back({field});
      const auto earlier = std::ranges::find(seen, field, &SeenKey::field);
      if (earlier == seen.end()) {
        seen.push_back({field, key.line});
        ReadField(message, *field, events_.Next());
      } else if (earlier - seen.begin() < overriding) {
        events_.Skip(events_.Next());
      } else {
        Fail(key, fmt::format("duplicate key; it is also on line {}", earlier->line));
      }
      path_.pop_back();
    }
    if (merge) {
      events_.Replay(*merge);
      Merge(message, seen, events_.Next());
    }
  }

  void Merge(Message& message, SeenKeys& seen, const Event& value) {
    if (value.kind == Kind::kMap) return ReadKeys(message, seen);
    if (value.kind != Kind::kList) return Fail(value, "\"<<\" takes a map or a list of maps");
    for (Event item = events_.Next(); !item.closes(); item = events_.Next()) {
      Merge(message, seen, item);
    }
  }

  void ReadField(Message& message, const FieldDescriptor& field, const Event& value) {
    if (path_.size() == 1) top_keys_.emplace(NameOf(field), !IsNull(value));
    if (field.is_repeated()) return ReadList(message, field, value);
    const bool section = field.message_type() != nullptr && !HasShorthand(*field.message_type());
    if (!section || value.kind == Kind::kMap) {
      if (!IsNull(value) && OneofIsFree(message, field, value)) ReadValue(message, field, value);
      return;
    }
    // A section with nothing in it, [] or true is there with its defaults; null or false is not.
    std::optional<bool> present;
    if (value.kind == Kind::kList) {
      if (events_.Next().closes()) present = true;
    } else if (IsNull(value)) {
      present = value.text.empty();
    } else if (value.text != "0" && value.text != "1") {
      present = ParseBool(value.text);
    }
    if (!present) return FailType(field, value);
    if (*present && OneofIsFree(message, field, value)) {
      message.GetReflection()->MutableMessage(&message, &field);
    }
  }

  void ReadList(Message& message, const FieldDescriptor& field, const Event& value) {
    if (IsNull(value)) return;
    if (value.kind == Kind::kMap) {
      if (!events_.Next().closes()) {
        Fail(value, "expected a list, found a map; start each entry with \"- \"");
      }
      return;
    }
    path_.back().index = 0;
    if (value.kind != Kind::kList) return ReadValue(message, field, value);
    const auto& reflection = *message.GetReflection();
    const bool offer = sink_ && path_.size() == 1 && field.message_type() != nullptr;
    for (Event item = events_.Next(); !item.closes(); item = events_.Next()) {
      ReadValue(message, field, item);
      ++path_.back().index;
      if (!offer || events_.error()) continue;
      const int last = reflection.FieldSize(message, &field) - 1;
      if (sink_(reflection.GetRepeatedMessage(message, &field, last))) {
        reflection.RemoveLast(&message, &field);
      }
    }
  }

  void ReadValue(Message& message, const FieldDescriptor& field, const Event& value) {
    if (value.kind == Kind::kMap && field.message_type() != nullptr) {
      const auto& reflection = *message.GetReflection();
      ReadMap(field.is_repeated() ? *reflection.AddMessage(&message, &field)
                                  : *reflection.MutableMessage(&message, &field));
    } else if (value.kind != Kind::kScalar || IsNull(value)) {
      FailType(field, value);
    } else if (auto stored = StoreScalar(message, field, value.text); !stored) {
      Fail(value, std::move(stored.error()));
    }
  }

  bool OneofIsFree(const Message& message, const FieldDescriptor& field, const Event& value) {
    const auto* oneof = field.real_containing_oneof();
    if (oneof == nullptr) return true;
    const auto* other = message.GetReflection()->GetOneofFieldDescriptor(message, oneof);
    if (other != nullptr) Fail(value, "cannot be given together with " + Quote(NameOf(*other)));
    return other == nullptr;
  }

  void FailType(const FieldDescriptor& field, const Event& value) {
    std::string reason = fmt::format("expected {}, found {}", Expectation(field), Found(value));
    // YAML reads an unquoted "fc00::" as a key.
    if (value.kind == Kind::kMap && events_.Next().text.ends_with(':')) reason += kQuoteHint;
    Fail(value, std::move(reason));
  }

  void FailUnknown(const Event& key, const Descriptor& type) {
    std::string reason = "unknown key " + Quote(key.text);
    if (key.text.ends_with(':')) return Fail(key, reason.append(kQuoteHint));
    std::vector<std::string> known;
    known.reserve(type.field_count());
    for (int i = 0; i < type.field_count(); ++i) known.emplace_back(NameOf(*type.field(i)));
    Fail(key, reason + "; " + Suggest(key.text, known));
  }

  void Fail(const Event& at, std::string reason) {
    std::string key;
    for (const Step& step : path_) {
      if (!key.empty()) key += '.';
      key += NameOf(*step.field);
      if (step.index >= 0) key += fmt::format("[{}]", step.index);
    }
    events_.Fail(at.line, std::move(reason), std::move(key));
  }

  EventReader& events_;
  const ListSink& sink_;
  std::vector<Step> path_;
  TopKeys top_keys_;
};

}  // namespace

TopKeys ReadDocument(EventReader& events, Message& out, const ListSink& sink) {
  return MessageReader(events, sink).ReadRoot(out);
}

}  // namespace pcc::loader
