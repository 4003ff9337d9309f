// The tree is drawn from the JSON, so the two always show the same things.
#include <fmt/format.h>

#include <algorithm>
#include <string_view>

#include "pcep/inspect/describe.h"

namespace pcep::inspect {
namespace {

bool IsHeaderKey(std::string_view key) {
  constexpr std::string_view kKeys[] = {"class",  "object_type", "name",  "offset",
                                        "length", "p_flag",      "i_flag"};
  return std::ranges::count(kKeys, key) != 0;
}

// The name of a number is shown beside it, and flags that are clear are left out.
bool IsShownElsewhere(const Json& parent, const std::string& key) {
  const Json& value = parent[key];
  return IsHeaderKey(key) || value.is_boolean() || (key == "other_flags" && value == 0) ||
         (key == "nai_type" && value == 0) ||
         (key.ends_with("_name") && parent.contains(key.substr(0, key.size() - 5)));
}

bool IsNested(const Json& value) {
  return value.is_object() || (value.is_array() && !value.empty() && value.front().is_object());
}

std::string Scalar(const Json& value) {
  if (value.is_string()) return value.get<std::string>();
  if (!value.is_array()) return value.dump();
  std::string text;
  for (const Json& item : value) text += (text.empty() ? "" : ", ") + Scalar(item);
  return text.empty() ? "none" : text;
}

std::string ScalarWithName(const Json& parent, const std::string& key) {
  const auto name = parent.find(key + "_name");
  return Scalar(parent[key]) + (name == parent.end() ? "" : " (" + Scalar(*name) + ")");
}

std::string SetFlags(const Json& parent) {
  std::string text;
  for (const auto& [key, value] : parent.items()) {
    if (value != true || IsHeaderKey(key)) continue;
    text += (text.empty() ? "" : ", ") + (key == "open_refresh" ? "Open Refresh" : key);
  }
  return text;
}

void RenderMembers(const Json& parent, size_t indent, bool with_scalars, std::string& out);

// A hop or other list element: its numbers on one line, and anything nested below it.
void RenderElement(const Json& element, size_t indent, std::string& out) {
  std::string line;
  for (const auto& [key, value] : element.items()) {
    if (IsShownElsewhere(element, key) || IsNested(value)) continue;
    if (!line.empty()) line += ", ";
    const bool named_hop = key == "subobject_type" && element.contains("subobject_type_name");
    line += named_hop ? Scalar(element["subobject_type_name"])
                      : key + " " + ScalarWithName(element, key);
  }
  if (const std::string flags = SetFlags(element); !flags.empty()) line += ", " + flags;
  out += fmt::format("{:{}}- {}\n", "", indent, line);
  RenderMembers(element, indent + 2, false, out);
}

void RenderMembers(const Json& parent, size_t indent, bool with_scalars, std::string& out) {
  std::string flags = with_scalars ? SetFlags(parent) : "";
  for (const auto& [key, value] : parent.items()) {
    if (value == true && !IsHeaderKey(key) && !flags.empty()) {
      out += fmt::format("{:{}}set: {}\n", "", indent, std::exchange(flags, ""));
    }
    if (IsShownElsewhere(parent, key)) continue;
    if (!IsNested(value)) {
      if (with_scalars)
        out += fmt::format("{:{}}{}: {}\n", "", indent, key, ScalarWithName(parent, key));
      continue;
    }
    out += fmt::format("{:{}}{}:\n", "", indent, key);
    if (value.is_object()) {
      RenderMembers(value, indent + 2, true, out);
    } else {
      for (const Json& element : value) RenderElement(element, indent + 2, out);
    }
  }
}

}  // namespace

std::string RenderTree(const Json& message) {
  std::string out = fmt::format("{} (type {}), {} bytes", Scalar(message["name"]),
                                Scalar(message["type"]), Scalar(message["length"]));
  if (message.contains("packet")) {
    out += fmt::format(", {} > {}, packet {}", Scalar(message["from"]), Scalar(message["to"]),
                       Scalar(message["packet"]));
  }
  if (message.contains("time")) out += ", " + Scalar(message["time"]);
  out += '\n';
  for (const Json& object : message["objects"]) {
    out += fmt::format("  {} (class {}, type {}) at byte {}{}{}\n", Scalar(object["name"]),
                       Scalar(object["class"]), Scalar(object["object_type"]),
                       Scalar(object["offset"]), object["p_flag"] == true ? ", P" : "",
                       object["i_flag"] == true ? ", I" : "");
    RenderMembers(object, 4, true, out);
  }
  if (message.contains("body")) out += "  body: " + Scalar(message["body"]) + "\n";
  for (const Json& problem : message.value("problems", Json::array())) {
    out += fmt::format("  ! {}: {}\n", Scalar(problem["kind"]), Scalar(problem["text"]));
  }
  return out;
}

}  // namespace pcep::inspect
