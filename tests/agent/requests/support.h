#pragma once

#include <absl/strings/escaping.h>
#include <gmock/gmock.h>
#include <google/protobuf/text_format.h>
#include <gtest/gtest.h>

#include <cctype>
#include <string>
#include <string_view>

#include "agent/model/fields.h"
#include "pcep/wire/address.h"
#include "pcep/wire/text.h"

namespace pcc::test {

using ::testing::HasSubstr;

template <typename Message>
Message Proto(const std::string& text) {
  Message message;
  EXPECT_TRUE(google::protobuf::TextFormat::ParseFromString(text, &message)) << text;
  return message;
}

// For comparing a message with text in any layout.
template <typename Message>
void ExpectProto(const Message& actual, const std::string& expected) {
  EXPECT_EQ(actual.ShortDebugString(), Proto<Message>(expected).ShortDebugString());
}

inline std::string Squeezed(std::string hex) {
  std::erase_if(hex, [](unsigned char c) { return std::isspace(c) != 0; });
  return hex;
}
inline std::string FromHex(const std::string& hex) { return absl::HexStringToBytes(Squeezed(hex)); }
inline std::string Hex(std::string_view bytes) { return pcep::ToHex(ViewBytes(bytes)); }

inline pcep::Address Ip(std::string_view text) { return pcep::Address::Parse(text).value(); }

}  // namespace pcc::test
