#include <gtest/gtest.h>

#include "pcep/wire/codec.h"
#include "tests/pcep/generator/hex.h"

namespace pcep::testing {
namespace {

TEST(Writer, AppendsAndTakesBack) {
  Bytes buffer = Hex("ff");
  Writer writer(buffer);
  writer.BeginMessage(MessageType::kPcRpt);
  Write(writer, Lsp{.plsp_id = 1, .symbolic_name = "a"});
  const size_t mark = writer.size();
  Write(writer, Lsp{.plsp_id = kMaxPlspId + 1});
  writer.Truncate(mark);
  const std::vector<Subobject> hops = {SrSubobject::FromLabel(16002)};
  const Bytes route = EncodeSubobjects(hops);
  WriteRaw(writer, ObjectClass::kEro, 1, kMandatory, route);
  ASSERT_TRUE(writer.EndMessage());
  EXPECT_EQ(buffer,
            Hex("ff 200a0020 20100010 00001000 00110001 61000000 0712000c 24080009 03e82000"));
  EXPECT_EQ(DecodeSubobjects(route, RouteKind::kEro).value(), hops);

  buffer.clear();
  writer.BeginMessage(MessageType::kKeepalive);
  ASSERT_TRUE(writer.EndMessage());
  EXPECT_EQ(buffer, Hex("20020004"));
}

TEST(Writer, StaysWithinReservedMemory) {
  Bytes buffer;
  buffer.reserve(16);
  const uint8_t* memory = buffer.data();
  Writer writer(buffer);
  writer.BeginMessage(MessageType::kPcRpt);
  Write(writer, Srp{});
  ASSERT_TRUE(writer.EndMessage());
  EXPECT_EQ(buffer.data(), memory);
}

TEST(Writer, RemovesAMessageThatIsTooLong) {
  Bytes buffer;
  Writer writer(buffer);
  for (const size_t size : {65524, 65525, 200000}) {
    writer.BeginMessage(MessageType::kPcRpt);
    WriteRaw(writer, ObjectClass::kEro, 1, {}, Bytes(size));
    EXPECT_EQ(writer.EndMessage(), size == 65524);
    EXPECT_EQ(buffer.size(), 65532U);
  }
}

TEST(Encode, RefusesWhatItWouldHaveToCut) {
  const Object objects[] = {
      Lsp{.plsp_id = kMaxPlspId + 1},
      Lsp{.symbolic_name = std::string(70000, 'a')},
      Lsp{.bindings = {{.label = kMaxLabel + 1}}},
      Rp{.priority = 8},
      EndPoints{Ip("192.0.2.1"), Ip("2001:db8::1")},
      Ero{{Srv6Subobject{.sid = Ip("192.0.2.1")}}},
      Ero{{UnknownSubobject{.body = Bytes(254)}}},
      UnknownObject{.object_type = 16},
  };
  for (const Object& object : objects) {
    EXPECT_FALSE(Encode({MessageType::kPcRpt, {object}})) << Name(object.object_class());
  }
}

}  // namespace
}  // namespace pcep::testing
