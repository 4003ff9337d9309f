#pragma once

#include <concepts>
#include <cstddef>
#include <cstdint>
#include <optional>
#include <span>
#include <string_view>
#include <utility>
#include <variant>
#include <vector>

#include "pcep/wire/bytes.h"
#include "pcep/wire/errors.h"
#include "pcep/wire/objects.h"

namespace pcep {

template <typename T>
concept ObjectStruct = std::same_as<T, UnknownObject> || requires { T::kClass; };

// The flags of the common object header (RFC 5440 section 7.2).
struct ObjectFlags {
  bool processing = false;  // P: the receiver must take the object into account.
  bool ignored = false;     // I: the PCE did not.
};
inline constexpr ObjectFlags kMandatory{.processing = true};

struct Object {
  Object() = default;
  template <ObjectStruct T>
  Object(T value, ObjectFlags flags = {})  // Implicit, so that a message is a list of structs.
      : body(std::move(value)), processing(flags.processing), ignored(flags.ignored) {}

  // Null if the object is something else.
  template <ObjectStruct T>
  const T* As() const {
    return std::get_if<T>(&body);
  }
  template <ObjectStruct T>
  T* As() {
    return std::get_if<T>(&body);
  }
  ObjectClass object_class() const;
  uint8_t object_type() const;
  ObjectFlags flags() const { return {processing, ignored}; }

  // Compares what goes on the wire: the body and the flags.
  bool operator==(const Object& other) const;

  ObjectBody body;
  bool processing = false;  // P
  bool ignored = false;     // I

  // Set by Decode(), and not used in encoding.
  uint16_t offset = 0;  // Of the object's header, from the first byte of the message.
  uint16_t length = 0;  // Header included.
  // The PCErr that the sender is owed for this object. With Reach::kCloseSession, the session ends
  // after it. The body holds whatever could be decoded.
  std::optional<Error> fault;
};

// The first object of type T, or null.
template <ObjectStruct T>
const T* First(std::span<const Object> objects) {
  for (const Object& object : objects) {
    if (const T* body = object.As<T>()) return body;
  }
  return nullptr;
}

// The first fault, or null.
const Error* FirstFault(std::span<const Object> objects);

struct Message {
  MessageType type = MessageType::kKeepalive;
  std::vector<Object> objects;

  template <ObjectStruct T>
  const T* First() const {
    return pcep::First<T>(objects);
  }
  template <ObjectStruct T>
  void Add(T body, ObjectFlags flags = {}) {
    objects.emplace_back(std::move(body), flags);
  }
  bool operator==(const Message&) const = default;
};

constexpr bool IsKnown(MessageType type) {
  return type >= MessageType::kOpen && type <= MessageType::kStartTls;
}

// As the RFCs spell them ("PCUpd", "END-POINTS"), or "unknown".
std::string_view Name(MessageType type);
std::string_view Name(ObjectClass object_class);

}  // namespace pcep
