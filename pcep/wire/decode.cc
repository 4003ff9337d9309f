#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <utility>

#include "pcep/wire/codec.h"
#include "pcep/wire/decode_slice.h"
#include "pcep/wire/decoder.h"
#include "pcep/wire/object_layouts.h"

namespace pcep {
namespace {

using BodyDecoder = void (*)(layout::Decoder&, ObjectBody&, uint8_t type);

template <typename T>
void DecodeBody(layout::Decoder& decoder, ObjectBody& body, uint8_t type) {
  if constexpr (requires { T::subobjects; }) {
    // Successive messages tend to have the same shape, so a route keeps its memory.
    if (T* route = std::get_if<T>(&body)) {
      route->subobjects.clear();
      return layout::LayoutAs(decoder, *route, type);
    }
  }
  layout::LayoutAs(decoder, body.emplace<T>(), type);
}

constexpr size_t kLastClass = std::to_underlying(ObjectClass::kPathAttrib);
constexpr size_t kLastType = 5;
using DecoderTable = std::array<std::array<BodyDecoder, kLastType + 1>, kLastClass + 1>;

template <typename... T>
constexpr DecoderTable MakeDecoderTable(std::type_identity<std::variant<UnknownObject, T...>>) {
  DecoderTable table{};
  const auto add = [&](ObjectClass object_class, layout::TypeRange types, BodyDecoder decoder) {
    for (size_t type = types.first; type <= types.last; ++type) {
      table[std::to_underlying(object_class)][type] = decoder;
    }
  };
  (add(T::kClass, layout::kTypes<T>, &DecodeBody<T>), ...);
  return table;
}

constexpr DecoderTable kDecoders = MakeDecoderTable(std::type_identity<ObjectBody>());

std::unexpected<Error> Malformed(size_t offset, std::string reason) {
  return std::unexpected(
      Error{errors::kMalformedObject, Reach::kCloseSession, offset, std::move(reason)});
}

// RFC 5440 section 7.2.
Error UnknownObjectFault(const UnknownObject& object, size_t offset) {
  const uint8_t number = std::to_underlying(object.object_class);
  const bool implemented = number <= kLastClass && kDecoders[number][1] != nullptr;
  if (implemented) {
    return {errors::kUnknownObjectType, Reach::kRefuseRequest, offset,
            fmt::format("{} has the unknown object type {} and its P flag set",
                        Name(object.object_class), object.object_type)};
  }
  const bool assigned = Name(object.object_class) != Name(ObjectClass{});
  return {assigned ? errors::kUnsupportedObjectClass : errors::kUnknownObjectClass,
          Reach::kRefuseRequest, offset,
          fmt::format("an object of {} class {} has its P flag set",
                      assigned ? "unsupported" : "unknown", number)};
}

std::expected<void, Error> DecodeObject(Reader& reader, Object& object) {
  const size_t offset = reader.offset();
  const size_t left = reader.remaining();
  const auto number = reader.Read<uint8_t>();
  const auto type_and_flags = reader.Read<uint8_t>();
  const auto length = reader.Read<uint16_t>();
  const auto object_class = static_cast<ObjectClass>(number);
  const uint8_t type = type_and_flags >> 4;
  if (!reader.ok()) return Malformed(offset, "an object header is cut short");
  if (length < kHeaderSize || length % 4 != 0) {  // RFC 5440 section 7.2
    return Malformed(offset, fmt::format("{} object: length {} is not a positive multiple of 4",
                                         Name(object_class), length));
  }
  if (length > left) {
    return Malformed(offset, fmt::format("{} object: its length is {}, but only {} bytes are left",
                                         Name(object_class), length, left));
  }
  object.processing = (type_and_flags & 0x2) != 0;
  object.ignored = (type_and_flags & 0x1) != 0;
  object.offset = offset;
  object.length = length;
  object.fault.reset();

  Reader body = reader.Sub(length - kHeaderSize);
  const BodyDecoder decode =
      number <= kLastClass && type <= kLastType ? kDecoders[number][type] : nullptr;
  if (decode == nullptr) {
    const ByteView bytes = body.TakeRest();
    object.body = UnknownObject{object_class, type, Bytes(bytes.begin(), bytes.end())};
    if (object.processing) object.fault = UnknownObjectFault(*object.As<UnknownObject>(), offset);
    return {};
  }

  layout::Decoder decoder(body);
  decode(decoder, object.body, type);
  if (const Open* open = object.As<Open>();
      open != nullptr && !decoder.too_short() && open->version != kVersion) {
    object.fault = Error{errors::kUnsupportedVersion, Reach::kCloseSession, offset + kHeaderSize,
                         fmt::format("the OPEN object has version {}", open->version)};
    return {};
  }
  if (const std::optional<Error>& error = decoder.malformed()) {
    return Malformed(error->offset,
                     fmt::format("{} object: {}", Name(object_class), error->reason));
  }
  if (decoder.too_short() || decoder.remaining() != 0) {
    return Malformed(
        offset, fmt::format("{} object: length {} is too {} for object type {}", Name(object_class),
                            length, decoder.too_short() ? "short" : "long", type));
  }
  if (decoder.fault()) object.fault = std::move(decoder.fault());
  return {};
}

// RFC 5440 section 6.1. `header` holds at least kHeaderSize bytes.
std::expected<size_t, Error> StatedLength(ByteView header) {
  Reader reader(header);
  const auto word = reader.Read<uint32_t>();
  const size_t length = word & 0xFFFF;
  if (word >> 29 != kVersion) {
    return std::unexpected(Error{errors::kUnsupportedVersion, Reach::kCloseSession, 0,
                                 fmt::format("the common header has version {}", word >> 29)});
  }
  if (length < kHeaderSize) {
    return Malformed(2, fmt::format("message length {} is less than its header's", length));
  }
  return length;
}

// Room for more objects is made at once, because moving them would touch as much memory again.
void MakeRoom(ByteView rest, std::vector<Object>& objects) {
  size_t count = objects.size();
  for (size_t at = 0; at + kHeaderSize <= rest.size(); ++count) {
    at += std::max<size_t>(kHeaderSize, rest[at + 2] << 8 | rest[at + 3]);
  }
  objects.reserve(count);
}

std::expected<bool, Error> DecodeMessage(ByteView bytes, size_t most, Message& message,
                                         size_t& count) {
  if (bytes.size() < kHeaderSize) return Malformed(0, "the common header is cut short");
  std::expected<size_t, Error> length = StatedLength(bytes);
  if (!length) return std::unexpected(std::move(length).error());
  if (*length != bytes.size()) {
    return Malformed(
        2, fmt::format("the message's length is {}, but it has {} bytes", *length, bytes.size()));
  }
  if (!IsKnown(message.type)) return true;
  std::vector<Object>& objects = message.objects;
  const size_t start =
      count == 0 ? kHeaderSize : objects[count - 1].offset + objects[count - 1].length;
  for (Reader reader(bytes.subspan(start), start); !reader.empty(); ++count) {
    if (most-- == 0) return false;
    if (count == objects.capacity()) MakeRoom(bytes.subspan(reader.offset()), objects);
    if (count == objects.size()) objects.emplace_back();
    if (auto decoded = DecodeObject(reader, objects[count]); !decoded) {
      return std::unexpected(std::move(decoded).error());
    }
  }
  return true;
}

}  // namespace

std::expected<size_t, Error> FrameLength(ByteView stream) {
  if (stream.size() < kHeaderSize) return 0;
  std::expected<size_t, Error> length = StatedLength(stream);
  if (length && *length > stream.size()) return 0;
  return length;
}

std::expected<bool, Error> DecodeSlice(ByteView bytes, size_t most, Message& message,
                                       size_t& decoded) {
  message.type = static_cast<MessageType>(bytes.size() > 1 ? bytes[1] : 0);
  std::expected<bool, Error> result = DecodeMessage(bytes, most, message, decoded);
  if (result.value_or(true)) message.objects.resize(decoded);
  if (!result && message.type == MessageType::kOpen &&
      result.error().code == errors::kMalformedObject) {
    result.error().code = errors::kInvalidOpen;  // RFC 5440 section 6.2
  }
  return result;
}

std::expected<void, Error> Decode(ByteView bytes, Message& message) {
  size_t decoded = 0;
  auto result = DecodeSlice(bytes, SIZE_MAX, message, decoded);
  if (!result) return std::unexpected(std::move(result).error());
  return {};
}

std::expected<Message, Error> Decode(ByteView bytes) {
  Message message;
  if (auto decoded = Decode(bytes, message); !decoded) {
    return std::unexpected(std::move(decoded).error());
  }
  return message;
}

}  // namespace pcep
