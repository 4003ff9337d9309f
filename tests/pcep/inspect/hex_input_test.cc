#include <gmock/gmock.h>
#include <gtest/gtest.h>

#include "tests/pcep/generator/hex.h"
#include "tests/pcep/inspect/inspect_helpers.h"

namespace pcep::testing {
namespace {

// A PCRpt whose name ends in "cafe", so that a dump's last character column looks like hex.
Bytes CafeReport() { return Hex("200a0014 20100010 00001000 00110004 63616665"); }

TEST(HexInput, AsPeoplePasteIt) {
  for (const std::string text : {
           "200a001420100010000010000011000463616665",
           "200A0014 20100010\r\n00001000 00110004\r\n63616665\r\n",
           "200a 0014 2010 0010\n0000 1000 0011 0004\n6361 6665",
           "200a00142010001000001\n0000011000463616665\n",
           " 20 0a 00 14 20 10 00 10 00 00 10 00 00 11 00 04 63 61 66 65",
           "20:0a:00:14:20:10:00:10:00:00:10:00:00:11:00:04:63:61:66:65",
           "\xEF\xBB\xBF# a report\n0x200a0014 0X20100010 0x00001000 0x00110004 0x63616665",
           R"("\x20\x0a\x00\x14\x20\x10\x00\x10\x00\x00\x10\x00\x00\x11\x00\x04\x63\x61\x66\x65")",
           "unsigned char a[] = { /* 1 */\n  0x20, 0xa, 0x0, 0x14, 0x20, 0x10, 0x00, 0x10, // ..\n"
           "  0x00, 0x00, 0x10, 0x00, 0x00, 0x11, 0x00, 0x04, 0x63, 0x61, 0x66, (byte) 0x65\n};\n"
           "unsigned int a_len = 20;\n",
           // xxd
           "00000000: 200a 0014 2010 0010 0000 1000 0011 0004   ... ...........\n"
           "00000010: 6361 6665                                cafe\n",
           // hexdump -C
           "00000000  20 0a 00 14 20 10 00 10  00 00 10 00 00 11 00 04  | ... ...........|\n"
           "00000010  63 61 66 65                                       |cafe|\n00000014\n",
           // hexdump
           "0000000 0a20 1400 1020 1000 0000 0010 1100 0400\n0000010 6163 6566\n0000014\n",
           // od -Ax -tx1
           "000000 20 0a 00 14 20 10 00 10 00 00 10 00 00 11 00 04\n000010 63 61 66 65\n000014\n",
           // Wireshark: selected bytes, then Follow TCP Stream
           "0000   20 0a 00 14 20 10 00 10 00 00 10 00 00 11 00 04    ... ...........\n"
           "0010   63 61 66 65                                       cafe\n",
           "    00000020  20 0a 00 14 20 10 00 10  00 00 10 00 00 11 00 04    ... ... ........\n"
           "    00000030  63 61 66 65                                        cafe\n",
           // tcpdump -X, with the IP and TCP headers
           "12:00:00.000000 IP 192.0.2.1.40000 > 192.0.2.2.4189: Flags [P.], length 20\n"
           "\t0x0000:  4500 003c 0000 4000 4006 0000 c000 0201  E..<..@.@.......\n"
           "\t0x0010:  c000 0202 9c40 105d 0000 0001 0000 0001  .....@.]........\n"
           "\t0x0020:  5018 ffff 0000 0000 200a 0014 2010 0010  P...............\n"
           "\t0x0030:  0000 1000 0011 0004 6361 6665            ........cafe\n",
       }) {
    const Reading reading(text);
    EXPECT_EQ(reading.messages, std::vector<Bytes>{CafeReport()}) << text;
    EXPECT_EQ(reading.error + reading.losses + reading.notes, "") << text;
  }
}

TEST(HexInput, Utf16AndSqueezedRows) {
  Bytes wide = {0xFF, 0xFE};
  for (const char c : std::string("20 02 00 04\r\n")) wide.insert(wide.end(), {uint8_t(c), 0});
  EXPECT_EQ(Reading(wide).messages, std::vector<Bytes>{Hex("20020004")});
  EXPECT_EQ(
      Reading("00000000  20 02 00 04 20 02 00 04  20 02 00 04 20 02 00 04  | ... ... ... ...|\n"
              "*\n00000030\n")
          .messages.size(),
      12U);
}

TEST(HexInput, ProseBetweenMessagesIsSkipped) {
  const Reading mail(
      "Here's what we saw {on r1} at 12:00:01.5, a dead PCE:\n\n20020004\nR1:\nand then it said\n"
      "200a0014 20100010\n00001000 00110004 63616665\n2024-01-01 Sent: 20 02 00 04\nThanks!\n");
  EXPECT_EQ(mail.messages, (std::vector{Hex("20020004"), CafeReport(), Hex("20020004")}));
  EXPECT_EQ(mail.error + mail.losses, "");
  const Reading dumps("0000: 20 02 00 04\nAdded one more:\n0000: 20 02 00 04\n");
  EXPECT_EQ(dumps.messages.size(), 2U);
}

TEST(HexInput, MistakesAreNamed) {
  EXPECT_EQ(Reading("2002\n00 0g").error, "line 2: '0g' is not hex");
  EXPECT_EQ(Reading("20 2 00 04").error, "line 1: '2' has an odd number of digits");
  EXPECT_EQ(Reading("2002000").error, "the hex has an odd number of digits");
  EXPECT_THAT(Reading("0000: 20 0g 00 04").error, ::testing::HasSubstr("not a row of a hex dump"));
  EXPECT_EQ(Reading("").error, "the input is empty");
}

TEST(RawInput, ReportsWhatItCannotFrameAndGoesOn) {
  const Reading garbage(Hex("20020004 ffffffffff 20020004"));
  EXPECT_EQ(garbage.messages.size(), 2U);
  EXPECT_THAT(garbage.losses, ::testing::StartsWith("byte 4: ffffffff is not the start"));
  EXPECT_THAT(Reading(Hex("2007000c 0f100008")).losses,
              ::testing::HasSubstr("ends 8 bytes into a message (Close) whose length is 12"));
  EXPECT_THAT(Reading(Hex("20020004 20")).losses, ::testing::HasSubstr("into a common header"));
}

}  // namespace
}  // namespace pcep::testing
