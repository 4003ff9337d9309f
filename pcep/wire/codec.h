// Bytes to messages and back. Object order is not checked here: see pcep/grammar/grammar.h.
#pragma once

#include <cstddef>
#include <cstdint>
#include <expected>
#include <span>
#include <vector>

#include "pcep/wire/bytes.h"
#include "pcep/wire/errors.h"
#include "pcep/wire/message.h"

namespace pcep {

// The length of the message at the start of a TCP stream, or 0 until all of it has arrived. Needs
// only the common header to fail: 1/8 for another version, 10/11 for an impossible length.
std::expected<size_t, Error> FrameLength(ByteView stream);

// Decodes exactly one message, reusing the memory that `message` holds.
//
// Fails only if the message is malformed, always with Reach::kCloseSession. The answer is then a
// PCErr while the session is opening, and a Close with reason 3 once it is up. `message` is left
// with the type and the objects before the bad one.
//
// What is owed a PCErr instead does not fail, and is left in Object::fault:
//   - an unknown or unsupported object with P set (3/1, 3/2, 4/1);
//   - a bad SR or SRv6 subobject, or SID structure (10/6, 10/11, 10/13, 10/37, 10/41, 10/42);
//   - with Reach::kCloseSession, another OPEN version (1/8), a malformed TLV 34 (10/11), and a
//     malformed or repeated TLV 29 or 35 (1/1).
// A message of unknown type decodes with no objects. A fixed-size TLV may be too long.
std::expected<void, Error> Decode(ByteView bytes, Message& message);
std::expected<Message, Error> Decode(ByteView bytes);

// Fails if the message is longer than kMaxMessageSize or a field has no encoding, such as a number
// wider than its field or addresses of two families in one END-POINTS object.
std::expected<Bytes, Error> Encode(const Message& message);

// The fast path, which allocates nothing:
//
//   Writer writer(buffer);
//   writer.BeginMessage(MessageType::kPcRpt);
//   const size_t mark = writer.size();
//   Write(writer, lsp, kMandatory);
//   Write(writer, ero);
//   if (writer.message_size() > kMaxMessageSize) writer.Truncate(mark);
//   if (!writer.EndMessage()) ...
template <ObjectStruct T>
void Write(Writer& writer, const T& object, ObjectFlags flags = {});
void Write(Writer& writer, const Object& object);
// An object whose body is encoded already, such as a route from EncodeSubobjects().
void WriteRaw(Writer& writer, ObjectClass object_class, uint8_t object_type, ObjectFlags flags,
              ByteView body);

// The body of an ERO, RRO or IRO. Empty if a subobject has no encoding.
Bytes EncodeSubobjects(std::span<const Subobject> subobjects);
void WriteSubobjects(Writer& writer, std::span<const Subobject> subobjects);
// Fails on anything that Decode() would fail on or record as a fault.
std::expected<std::vector<Subobject>, Error> DecodeSubobjects(ByteView bytes, RouteKind kind);

// The rules for a whole ERO that need no knowledge of the router or session: SR or SRv6 mixed with
// other hops (10/5, 10/43), labels, indexes and absent SIDs mixed (10/20), the implicit null label
// (10/2), and a bottom-of-stack bit before the last hop (10/4).
std::expected<void, Error> CheckEro(std::span<const Subobject> subobjects);

}  // namespace pcep
