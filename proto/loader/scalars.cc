#include "proto/loader/scalars.h"

#include <absl/strings/ascii.h>
#include <absl/strings/escaping.h>
#include <fmt/format.h>

#include <algorithm>
#include <charconv>
#include <cmath>
#include <cstdint>
#include <limits>
#include <vector>

#include "proto/compat.h"
#include "proto/loader/names.h"
#include "proto/loader/objective_functions.h"

namespace pcc::loader {
namespace {

using google::protobuf::EnumDescriptor;
using google::protobuf::FieldDescriptor;
using google::protobuf::Message;
using google::protobuf::Reflection;

constexpr std::string_view kDuration = "google.protobuf.Duration";
constexpr std::string_view kSegment = "pcc.v1.Segment";
constexpr std::string_view kBindingSid = "pcc.v1.BindingSid";
// The largest that a Duration may hold.
constexpr int64_t kInfiniteSeconds = 315'576'000'000;

std::string_view Trim(std::string_view text) {
  while (!text.empty() && absl::ascii_isspace(text.front())) text.remove_prefix(1);
  while (!text.empty() && absl::ascii_isspace(text.back())) text.remove_suffix(1);
  return text;
}

template <typename T, typename... Base>
std::optional<T> ParseWhole(std::string_view text, Base... base) {
  T value{};
  const char* const end = std::to_address(text.end());
  const auto [stop, error] = std::from_chars(std::to_address(text.begin()), end, value, base...);
  if (error != std::errc() || stop != end) return std::nullopt;
  return value;
}

bool IsHex(std::string_view text) { return text.starts_with("0x") || text.starts_with("0X"); }

// A leading zero does not make a number octal.
template <typename T>
std::optional<T> ParseNumber(std::string_view text) {
  std::string digits(Trim(text));
  if (digits.starts_with('+')) digits.erase(0, 1);
  if (!digits.starts_with('_')) std::erase(digits, '_');
  if constexpr (std::is_integral_v<T>) {
    if (IsHex(digits)) return ParseWhole<T>(std::string_view(digits).substr(2), 16);
    if (const auto exact = ParseWhole<T>(digits)) return exact;
    // Some JSON writers have only floating point, but "16.000" may mean sixteen thousand.
    const size_t point = digits.find('.');
    if (point != std::string::npos && digits.size() == point + 4 && digits.ends_with("000")) {
      return std::nullopt;
    }
  } else if (IsHex(digits)) {
    return ParseNumber<uint64_t>(digits);
  }
  const auto real = ParseWhole<double>(digits);
  if (!real || !(*real >= static_cast<double>(std::numeric_limits<T>::lowest()) &&
                 *real <= static_cast<double>(std::numeric_limits<T>::max()))) {
    return std::nullopt;
  }
  if (std::is_integral_v<T> && (*real != std::trunc(*real) || std::abs(*real) > 0x1p53)) {
    return std::nullopt;
  }
  return static_cast<T>(*real);
}

// Base64 as in protobuf's JSON, or hexadecimal after "0x".
std::optional<std::string> ParseBytes(std::string_view text) {
  const std::string trimmed(Trim(text));
  if (IsHex(trimmed)) {
    const std::string hex = trimmed.substr(2);
    if (hex.size() % 2 != 0 || !std::ranges::all_of(hex, absl::ascii_isxdigit)) return std::nullopt;
    return absl::HexStringToBytes(hex);
  }
  std::string bytes;
  if (absl::Base64Unescape(trimmed, &bytes)) return bytes;
  return std::nullopt;
}

// The value's name in lower case, without the prefix that repeats the enum's name.
std::string ShortName(const google::protobuf::EnumValueDescriptor& value) {
  std::string name = absl::AsciiStrToLower(std::string(NameOf(value)));
  const std::string prefix = Fold(NameOf(*value.type()));
  for (size_t at = name.find('_'); at != std::string::npos; at = name.find('_', at + 1)) {
    if (Fold(std::string_view(name).substr(0, at)) == prefix) return name.substr(at + 1);
  }
  return name;
}

std::vector<std::string> ShortNames(const EnumDescriptor& type) {
  std::vector<std::string> names;
  for (int i = 0; i < type.value_count(); ++i) {
    std::string name = ShortName(*type.value(i));
    if (name != "unspecified") names.push_back(std::move(name));
  }
  return names;
}

std::optional<int> ParseEnum(const EnumDescriptor& type, std::string_view text) {
  if (const auto number = ParseNumber<int32_t>(text)) {
    // A metric type is a code point, and may be one that has no name here.
    const bool open = FullNameOf(type) == "pcc.v1.MetricType" && *number > 0 && *number < 256;
    return open || type.FindValueByNumber(*number) != nullptr ? number : std::nullopt;
  }
  const std::string folded = Fold(text);
  const std::string prefixed = Fold(NameOf(type)) + folded;
  for (int i = 0; i < type.value_count(); ++i) {
    const std::string name = Fold(NameOf(*type.value(i)));
    if (name == folded || name == prefixed) return type.value(i)->number();
  }
  return std::nullopt;
}

bool StoreDuration(Message& duration, std::string_view text) {
  struct Unit {
    std::string_view suffix;
    double seconds;
  };
  static constexpr Unit kUnits[] = {{"ns", 1e-9}, {"us", 1e-6}, {"ms", 1e-3}, {"sec", 1}, {"s", 1},
                                    {"min", 60},  {"m", 60},    {"h", 3600},  {"", 1}};
  const std::string lower = absl::AsciiStrToLower(std::string(Trim(text)));
  double seconds = kInfiniteSeconds;
  if (lower != "infinite" && lower != "infinity" && lower != "inf" && lower != ".inf") {
    const Unit& unit = *std::ranges::find_if(
        kUnits, [&](const Unit& candidate) { return lower.ends_with(candidate.suffix); });
    const auto count =
        ParseNumber<double>(std::string_view(lower).substr(0, lower.size() - unit.suffix.size()));
    if (!count || *count < 0 || *count * unit.seconds > seconds) return false;
    seconds = *count * unit.seconds;
  }
  const int64_t nanos = std::llround((seconds - std::floor(seconds)) * 1e9);
  const Reflection& reflection = *duration.GetReflection();
  reflection.SetInt64(&duration, duration.GetDescriptor()->FindFieldByName("seconds"),
                      static_cast<int64_t>(seconds) + nanos / 1'000'000'000);
  reflection.SetInt32(&duration, duration.GetDescriptor()->FindFieldByName("nanos"),
                      static_cast<int32_t>(nanos % 1'000'000'000));
  return true;
}

bool HoldsHops(const FieldDescriptor& field) {
  const std::string_view name = NameOf(field);
  return name == "include" || name == "exclude" || name == "hops";
}

// The bare forms that lsp.proto promises for Segment and BindingSid.
bool StoreSid(Message& sid, const FieldDescriptor& parent, std::string_view text) {
  const bool segment = FullNameOf(*sid.GetDescriptor()) == kSegment;
  const auto store = [&](const char* name) {
    return StoreScalar(sid, *sid.GetDescriptor()->FindFieldByName(name), std::string(Trim(text)))
        .has_value();
  };
  if (!segment && Fold(text) == "auto") return true;
  if (segment && (HoldsHops(parent) || text.contains('/'))) return store("address");
  if (text.contains(':')) return store("sid");
  if (segment && std::ranges::count(text, '.') == 3) return store("address");
  return store("label");
}

bool Store(Message& message, const FieldDescriptor& field, const std::string& text) {
  const Reflection& reflection = *message.GetReflection();
  const auto put = [&](auto value, auto set, auto add) {
    if (value) (reflection.*(field.is_repeated() ? add : set))(&message, &field, std::move(*value));
    return value.has_value();
  };
  switch (field.cpp_type()) {
    case FieldDescriptor::CPPTYPE_INT32:
      return put(ParseNumber<int32_t>(text), &Reflection::SetInt32, &Reflection::AddInt32);
    case FieldDescriptor::CPPTYPE_INT64:
      return put(ParseNumber<int64_t>(text), &Reflection::SetInt64, &Reflection::AddInt64);
    case FieldDescriptor::CPPTYPE_UINT32:
      return put(ParseNumber<uint32_t>(text), &Reflection::SetUInt32, &Reflection::AddUInt32);
    case FieldDescriptor::CPPTYPE_UINT64:
      return put(ParseNumber<uint64_t>(text), &Reflection::SetUInt64, &Reflection::AddUInt64);
    case FieldDescriptor::CPPTYPE_FLOAT:
      return put(ParseNumber<float>(text), &Reflection::SetFloat, &Reflection::AddFloat);
    case FieldDescriptor::CPPTYPE_DOUBLE:
      return put(ParseNumber<double>(text), &Reflection::SetDouble, &Reflection::AddDouble);
    case FieldDescriptor::CPPTYPE_BOOL:
      return put(ParseBool(text), &Reflection::SetBool, &Reflection::AddBool);
    case FieldDescriptor::CPPTYPE_ENUM:
      return put(ParseEnum(*field.enum_type(), text), &Reflection::SetEnumValue,
                 &Reflection::AddEnumValue);
    case FieldDescriptor::CPPTYPE_STRING:
      return put(field.type() == FieldDescriptor::TYPE_BYTES ? ParseBytes(text) : text,
                 &Reflection::SetString, &Reflection::AddString);
    case FieldDescriptor::CPPTYPE_MESSAGE:
      break;
  }
  if (!HasShorthand(*field.message_type())) return false;
  Message& child = field.is_repeated() ? *reflection.AddMessage(&message, &field)
                                       : *reflection.MutableMessage(&message, &field);
  return FullNameOf(*field.message_type()) == kDuration ? StoreDuration(child, text)
                                                        : StoreSid(child, field, text);
}

}  // namespace

std::optional<bool> ParseBool(std::string_view text) {
  const std::string word = absl::AsciiStrToLower(std::string(Trim(text)));
  if (word == "true" || word == "yes" || word == "on" || word == "y" || word == "1") return true;
  if (word == "false" || word == "no" || word == "off" || word == "n" || word == "0") return false;
  return std::nullopt;
}

bool HasShorthand(const google::protobuf::Descriptor& type) {
  const std::string_view name = FullNameOf(type);
  return name == kSegment || name == kBindingSid || name == kDuration;
}

std::expected<void, std::string> StoreScalar(Message& message, const FieldDescriptor& field,
                                             const std::string& text) {
  if (Store(message, field, text)) return {};
  if (NameOf(field) == "objective_function" && std::ranges::any_of(text, absl::ascii_isalpha)) {
    const auto code = ObjectiveFunctionNamed(text);
    if (!code) return std::unexpected(code.error());
    message.GetReflection()->SetUInt32(&message, &field, *code);
    return {};
  }
  if (const EnumDescriptor* type = field.enum_type()) {
    return std::unexpected(
        fmt::format("unknown value {}; {}", Quote(text), Suggest(text, ShortNames(*type))));
  }
  return std::unexpected(fmt::format("expected {}, found {}", Expectation(field), Quote(text)));
}

std::string Expectation(const FieldDescriptor& field) {
  switch (field.cpp_type()) {
    case FieldDescriptor::CPPTYPE_INT32:
    case FieldDescriptor::CPPTYPE_INT64:
      return "a whole number";
    case FieldDescriptor::CPPTYPE_UINT32:
      return "a whole number from 0 to 4294967295";
    case FieldDescriptor::CPPTYPE_UINT64:
      return "a whole number that is not negative";
    case FieldDescriptor::CPPTYPE_FLOAT:
    case FieldDescriptor::CPPTYPE_DOUBLE:
      return "a finite number";
    case FieldDescriptor::CPPTYPE_BOOL:
      return "true or false";
    case FieldDescriptor::CPPTYPE_ENUM:
      return "a name";
    case FieldDescriptor::CPPTYPE_STRING:
      return field.type() == FieldDescriptor::TYPE_BYTES ? "base64, or hexadecimal after 0x"
                                                         : "text";
    case FieldDescriptor::CPPTYPE_MESSAGE:
      break;
  }
  const std::string_view type = FullNameOf(*field.message_type());
  if (type == kDuration) return "a duration such as 30, 30s, 500ms, 2m or infinite";
  if (type == kSegment) return "a label, an address or a map";
  if (type == kBindingSid) return "a label, an SRv6 SID, auto or a map";
  return "a map of keys and values";
}

}  // namespace pcc::loader
