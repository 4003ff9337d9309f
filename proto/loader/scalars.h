// Turns one YAML scalar into the value of a field.
#pragma once

#include <google/protobuf/message.h>

#include <expected>
#include <optional>
#include <string>
#include <string_view>

namespace pcc::loader {

std::optional<bool> ParseBool(std::string_view text);

// Whether a bare value can stand for a message of this type.
bool HasShorthand(const google::protobuf::Descriptor& type);

// Sets `field`, or adds to it if it is repeated. A message field must have a shorthand.
std::expected<void, std::string> StoreScalar(google::protobuf::Message& message,
                                             const google::protobuf::FieldDescriptor& field,
                                             const std::string& text);

// What the field takes, to follow the word "expected".
std::string Expectation(const google::protobuf::FieldDescriptor& field);

}  // namespace pcc::loader
