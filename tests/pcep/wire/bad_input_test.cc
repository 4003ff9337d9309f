#include <gmock/gmock.h>
#include <gtest/gtest.h>

#include "pcep/wire/codec.h"
#include "tests/pcep/generator/hex.h"

namespace pcep::testing {
namespace {

Message DecodeObjects(std::string_view hex) {
  auto message = Decode(Framed(MessageType::kPcUpd, hex));
  EXPECT_TRUE(message) << hex << ": " << ToString(message.error());
  return message.value_or(Message{.objects = {UnknownObject{}}});
}

// "10/11", "10/11 close" or "none".
std::string FaultOf(std::string_view hex) {
  const Message message = DecodeObjects(hex);
  const Error* fault = FirstFault(message.objects);
  if (fault == nullptr) return "none";
  return ToString(fault->code) + (fault->reach == Reach::kCloseSession ? " close" : "");
}

TEST(Framing, WaitsForTheWholeMessage) {
  const Bytes stream = Hex("2007000c 0f100008 00000001 20020004");
  for (size_t size = 0; size <= stream.size(); ++size) {
    EXPECT_EQ(FrameLength(ByteView(stream).first(size)).value(), size < 12 ? 0U : 12U);
  }
  EXPECT_EQ(FrameLength(Hex("40020004")).error().code, errors::kUnsupportedVersion);
  EXPECT_EQ(FrameLength(Hex("20020003")).error().code, errors::kMalformedObject);
}

TEST(Malformed, ClosesTheSessionAndSaysWhere) {
  const struct {
    const char* objects;
    size_t offset;
    const char* reason;
  } cases[] = {
      {"0710", 4, "header is cut short"},
      {"07100000", 4, "multiple of 4"},
      {"07100006 0000", 4, "multiple of 4"},
      {"07100008", 4, "only 4 bytes are left"},
      {"21100008 00000000", 4, "too short"},
      {"0510000c 00000000 00000000", 4, "too long"},
      {"04400010 00000001 c0000201 c0000202", 4, "too short"},
      {"05300010 ffff0000 04000000 00000000", 4, "too short"},
      {"20100010 00000000 00110008 61626364", 12, "TLV 17 has length 8"},
      {"20100010 00000000 00120004 00000000", 12, "TLV 18"},
      {"07100008 01000000", 8, "subobject has length 0"},
      {"07100008 01080000", 8, "subobject has length 8"},
      {"07100008 01040000", 8, "type 1 cannot have length 4"},
      {"0710000c 63060000 00000000", 8, "multiple of 4"},
  };
  for (const auto& test : cases) {
    const auto message = Decode(Framed(MessageType::kPcUpd, test.objects));
    ASSERT_FALSE(message) << test.objects;
    EXPECT_EQ(message.error().reach, Reach::kCloseSession);
    EXPECT_EQ(message.error().offset, test.offset) << test.objects;
    EXPECT_THAT(message.error().reason, ::testing::HasSubstr(test.reason));
  }
  EXPECT_EQ(Decode(Framed(MessageType::kOpen, "01100004")).error().code, errors::kInvalidOpen);
  EXPECT_FALSE(Decode(Hex("20020004 00000000")));
  EXPECT_FALSE(Decode(Bytes()));
}

TEST(Faults, UnknownObjectsGoByThePFlag) {
  EXPECT_EQ(FaultOf("c8100004"), "none");
  EXPECT_EQ(FaultOf("c8120004"), "3/1");
  EXPECT_EQ(FaultOf("00120004"), "3/1");
  EXPECT_EQ(FaultOf("05520008 00000000"), "3/2");
  EXPECT_EQ(FaultOf("07020004"), "3/2");
  EXPECT_EQ(FaultOf("2c120004"), "4/1");
}

TEST(Faults, SrHops) {
  EXPECT_EQ(FaultOf("07100008 2404000c"), "10/6");
  EXPECT_EQ(FaultOf("08100008 2404000c"), "10/7");
  EXPECT_EQ(FaultOf("07100010 240c7001 03e82000 c0000201"), "10/13");
  EXPECT_EQ(FaultOf("0710000c 24081001 03e82000"), "10/11");           // No room for the NAI.
  EXPECT_EQ(FaultOf("07100010 240c0009 03e82000 00000000"), "10/11");  // Too long.
  EXPECT_EQ(FaultOf("0710000c 24060009 03e82000"), "10/11");
  EXPECT_EQ(FaultOf("0710000c 24081009 03e82000"), "10/11");  // F with an NAI type.
  EXPECT_EQ(FaultOf("0710000c 24080001 03e82000"), "10/11");  // Neither.
  EXPECT_EQ(FaultOf("0710000c 24081005 c0000201"), "10/11");  // M without a SID.
  EXPECT_EQ(FaultOf("0710000c 2408000a 00000001"), "10/11");  // C without M.
  EXPECT_EQ(FaultOf("0710000c 24080019 03e82000"), "10/11");  // A without its block.
  EXPECT_EQ(FaultOf("07100014 a4103000 00000001 c0000201 c0000202"), "10/11");  // Loose adjacency.
  EXPECT_EQ(FaultOf("07100014 24100039 03e82000 00000080 00000000"), "none");   // A future flag.
}

TEST(Faults, Srv6HopsAndBindings) {
  const std::string sid = "20010db8 00000000 00000000 00000001";
  EXPECT_EQ(FaultOf("0710000c 28080003 00000000"), "10/42");
  EXPECT_EQ(FaultOf("0810000c 28080003 00000000"), "10/35");
  EXPECT_EQ(FaultOf("07100020 281c1000 00000000" + sid + "c0000201"), "10/41");
  EXPECT_EQ(FaultOf("0710001c 28180006 00000000" + sid), "10/11");
  EXPECT_EQ(FaultOf("07100024 28202005 00000000" + sid + "20101000 00000000"), "10/11");
  EXPECT_EQ(FaultOf("07100024 28200006 00000000" + sid + "40400100 00000000"), "10/37");
  EXPECT_EQ(FaultOf("20100028 00000000 0037001c 03000000" + sid + "00000000 40400100"), "10/37");
  EXPECT_EQ(FaultOf("20100014 00000000 00370008 02000000 00000000"), "10/11");
}

TEST(Faults, OpenTlvsInOpenAndInNotification) {
  for (const std::string start : {"0110", "0c10"}) {
    EXPECT_EQ(FaultOf(start + "0010 20000000 00220004 00000000"), "10/11 close");
    EXPECT_EQ(FaultOf(start + "0014 20000000 00220008 00000009 01000000"), "10/11 close");
    EXPECT_EQ(FaultOf(start + "0018 20000000 0022000c 00000001 01000000 001a0004"), "10/11 close");
    EXPECT_EQ(FaultOf(start + "0018 20000000 00230002 00060000 00230002 00020000"), "1/1 close");
    EXPECT_EQ(FaultOf(start + "0010 20000000 001d0000 001d0000"), "1/1 close");
    EXPECT_EQ(FaultOf(start + "0010 20000000 00230003 00060000"), "1/1 close");
  }
  EXPECT_EQ(FaultOf("01100008 40000000"), "1/8 close");
}

TEST(Faults, LeaveTheOtherObjectsReadable) {
  const Message message = DecodeObjects("2110000c 00000000 0000002a 07100008 2404000c");
  EXPECT_EQ(message.First<Srp>()->srp_id, 42U);
  EXPECT_EQ(message.objects[1].fault->offset, 20U);
}

TEST(Tolerance, OnlyTheFirstOfARepeatedTlvCounts) {
  const Message message = DecodeObjects("20100018 00000000 00430004 00000001 00430004 00000002");
  EXPECT_EQ(message.First<Lsp>()->color, 1U);
  EXPECT_EQ(message.First<Lsp>()->unknown_tlvs, (UnknownTlvs{{67, Hex("00000002")}}));
}

TEST(Tolerance, WhatRealPcesSend) {
  EXPECT_EQ(DecodeObjects("03100010 00000000 003c0004 00000002").First<NoPath>()->vector, 2U);
  EXPECT_EQ(DecodeObjects("2810001c 00000000 00060001 c0000201 003b0008 00000066 00000000")
                .First<Association>()
                ->preference,
            102U);
  // Someone else's use of an experimental number is not an error.
  EXPECT_EQ(DecodeObjects("20100010 00000000 ffe10001 00000000").First<Lsp>()->unknown_tlvs.size(),
            1U);
  EXPECT_TRUE(Decode(Hex("20630007 010203")).value().objects.empty());
}

TEST(Decode, ReusedMessageKeepsNothingOld) {
  Message message;
  ASSERT_TRUE(Decode(
      Framed(MessageType::kPcUpd, "20100010 00001001 00110001 61000000 07100008 2404000c 07100004"),
      message));
  ASSERT_TRUE(Decode(Framed(MessageType::kPcRpt, "20100008 00002000 07100004"), message));
  EXPECT_TRUE(message == (Message{MessageType::kPcRpt, {Lsp{.plsp_id = 2}, Ero{}}}));
  EXPECT_EQ(FirstFault(message.objects), nullptr);
}

TEST(CheckEro, AppliesTheRulesForAWholeRoute) {
  const auto code = [](const std::vector<Subobject>& hops) {
    const auto checked = CheckEro(hops);
    return checked ? "ok" : ToString(checked.error().code);
  };
  const SrSubobject label = SrSubobject::FromLabel(16002);
  const SrSubobject bottom{.sid = 16002 << 12 | 0x100, .is_label = true, .has_label_fields = true};
  const Srv6Subobject srv6{.sid = Ip("2001:db8::1")};
  EXPECT_EQ(code({}), "ok");
  EXPECT_EQ(code({PrefixSubobject{}, AsNumberSubobject{}}), "ok");
  EXPECT_EQ(code({label, bottom}), "ok");
  EXPECT_EQ(code({srv6, srv6}), "ok");
  EXPECT_EQ(code({PrefixSubobject{}, label}), "10/5");
  EXPECT_EQ(code({label, srv6}), "10/5");
  EXPECT_EQ(code({srv6, PrefixSubobject{}}), "10/43");
  EXPECT_EQ(code({label, SrSubobject{.sid = 2}}), "10/20");
  EXPECT_EQ(code({SrSubobject{.sid = 2}, SrSubobject{}}), "10/20");
  EXPECT_EQ(code({label, SrSubobject::FromLabel(3)}), "10/2");
  EXPECT_EQ(code({bottom, label}), "10/4");
}

}  // namespace
}  // namespace pcep::testing
