// Joins serialised protobuf messages without parsing them. The table holds each LSP as bytes, so a
// report is a few copies; a parser merges fields that are concatenated.
#pragma once

#include <google/protobuf/message_lite.h>

#include <cstdint>
#include <string>
#include <string_view>

namespace pcc::rib {

inline void AppendVarint(std::string& out, uint64_t value) {
  for (; value >= 0x80; value >>= 7) out.push_back(static_cast<char>(value | 0x80));
  out.push_back(static_cast<char>(value));
}

inline void AppendNumber(std::string& out, int field, uint64_t value) {
  AppendVarint(out, field << 3);
  AppendVarint(out, value);
}

inline void AppendBytes(std::string& out, int field, std::string_view bytes) {
  AppendVarint(out, field << 3 | 2);
  AppendVarint(out, bytes.size());
  out.append(bytes);
}

inline void AppendMessage(std::string& out, int field, const google::protobuf::MessageLite& value) {
  const size_t size = value.ByteSizeLong();
  AppendVarint(out, field << 3 | 2);
  AppendVarint(out, size);
  out.resize(out.size() + size);
  value.SerializeWithCachedSizesToArray(reinterpret_cast<uint8_t*>(out.data() + out.size() - size));
}

}  // namespace pcc::rib
