#include <absl/hash/hash.h>
#include <gtest/gtest.h>

#include <fstream>
#include <iterator>
#include <regex>

#include "pcep/wire/errors.h"
#include "pcep/wire/text.h"
#include "tests/pcep/generator/hex.h"

namespace pcep::testing {
namespace {

TEST(Address, ParsesPrintsAndCompares) {
  EXPECT_EQ(Ip("192.0.2.1"), Address::FromIpv4(0xC0000201));
  EXPECT_EQ(Ip("192.0.2.1").ipv4(), 0xC0000201);
  EXPECT_EQ(Ip("2001:DB8:0::1").ToString(), "2001:db8::1");
  EXPECT_EQ(Address().ToString(), "");
  EXPECT_NE(Ip("0.0.0.0"), Ip("::"));
  EXPECT_NE(Ip("0.0.0.0"), Address());
  EXPECT_LT(Ip("9.0.0.0"), Ip("10.0.0.0"));
  EXPECT_NE(absl::Hash<Address>()(Ip("::1")), absl::Hash<Address>()(Ip("::2")));
  for (const char* text : {"", "1.2.3", "1.2.3.256", "1.2.3.4/32", " 1.2.3.4", "fe80::1%eth0"}) {
    EXPECT_FALSE(Address::Parse(text)) << text;
  }
  EXPECT_FALSE(Address::Parse(std::string_view("1.2.3.4\0x", 9)));
}

TEST(Text, PrintableEscapesWhatATerminalWouldActOn) {
  EXPECT_EQ(Printable("gr\xC3\xBCn \xF0\x9F\x98\x80"), "gr\xC3\xBCn \xF0\x9F\x98\x80");
  EXPECT_EQ(Printable("a\n\x1B[2J\x7F"), "a\\x0a\\x1b[2J\\x7f");
  EXPECT_EQ(Printable("\xC2\x9B"), "\\xc2\\x9b");
  EXPECT_EQ(Printable(std::string{'\xE2', '\x80', '\xAE'}), "\\xe2\\x80\\xae");
  EXPECT_EQ(Printable("\\x0a"), "\\\\x0a");
  EXPECT_EQ(Printable("\xFFz\xC3"), "\\xffz\\xc3");
}

TEST(Text, RejectsEveryKindOfInvalidUtf8) {
  EXPECT_TRUE(IsValidUtf8("\xF4\x8F\xBF\xBF"));
  for (const char* text : {"\x80", "\xC0\x80", "\xE0\x9F\xBF", "\xED\xA0\x80", "\xF4\x90\x80\x80",
                           "\xF8\x88\x80\x80\x80", "\xE2\x82", "\xC3("}) {
    EXPECT_FALSE(IsValidUtf8(text)) << Printable(text);
  }
}

TEST(Words, DescribeCodes) {
  EXPECT_EQ(Describe(errors::kUnknownPlspId), "unknown PLSP-ID");
  EXPECT_EQ(Describe(ErrorCode{19, 200}), "invalid operation");
  EXPECT_EQ(Describe(ErrorCode{200, 1}), "unassigned error");
  EXPECT_EQ(Describe(CloseReason{9}), "unassigned reason 9");
  EXPECT_EQ(DescribeNoPathVector(0x80000006),
            "unknown destination, unknown source, unassigned bit 0");
}

TEST(Words, CoverTheErrorRegistry) {
  std::ifstream file("../shared/specs/iana-pcep.xml");
  if (!file) GTEST_SKIP() << "../shared is absent";
  std::string xml(std::istreambuf_iterator<char>(file), {});
  xml.erase(0, xml.find("Error Types and Values"));
  xml.erase(xml.find("</registry>"));
  const std::regex element(R"(>(\d+)</)");
  size_t assigned = 0;
  for (size_t at = 0; (at = xml.find("<record", at + 1)) != std::string::npos;) {
    const std::string record = xml.substr(at, xml.find("</record>", at) - at);
    std::vector<uint8_t> numbers;
    for (std::sregex_iterator it(record.begin(), record.end(), element), end; it != end; ++it) {
      numbers.push_back(std::stoi((*it)[1]));
    }
    if (numbers.size() != 2 || record.contains("Unassigned")) continue;
    ++assigned;
    EXPECT_NE(Describe(ErrorCode{numbers[0], numbers[1]}), Describe(ErrorCode{numbers[0], 0}))
        << record;
  }
  EXPECT_GT(assigned, 200U);
}

}  // namespace
}  // namespace pcep::testing
