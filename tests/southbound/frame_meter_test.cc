#include "southbound/frame_meter.h"

#include <gtest/gtest.h>

#include "pcep/wire/bytes.h"

namespace pcc::southbound {
namespace {

// RFC 9113 section 4.1.
void PutFrame(pcep::Bytes& out, uint8_t type, uint8_t flags, uint32_t stream,
              const pcep::Bytes& payload) {
  pcep::Writer writer(out);
  writer.Put(static_cast<uint32_t>(payload.size() << 8 | type));
  writer.Put(flags);
  writer.Put(stream);
  writer.PutBytes(payload);
}

// Two calls. The first has a message of two bytes, and then one whose length spans two frames.
pcep::Bytes TwoCalls(uint32_t length) {
  const auto byte = [length](int shift) { return static_cast<uint8_t>(length >> shift); };
  pcep::Bytes bytes(24);
  PutFrame(bytes, 1, 4, 1, {0xFF});
  PutFrame(bytes, 0, 0, 1, {0, 0, 0, 0, 2, 0xFF, 0xFF, 0, byte(24), byte(16)});
  PutFrame(bytes, 1, 4, 3, {});
  PutFrame(bytes, 0, 0, 1, {byte(8), byte(0), 0xFF});
  return bytes;
}

TEST(FrameMeterTest, LowersOnlyALengthOverTheLimitWhereverTheBytesAreCut) {
  for (const uint32_t length : {0x3FFFFFU, 0x400000U, 0x400001U, 0x400100U, 0xFF000000U}) {
    for (size_t cut = 0; cut <= TwoCalls(0).size(); ++cut) {
      FrameMeter meter(0x400000);
      pcep::Bytes bytes = TwoCalls(length);
      ASSERT_TRUE(meter.FromClient(std::span(bytes).first(cut)));
      ASSERT_TRUE(meter.FromClient(std::span(bytes).subspan(cut)));
      ASSERT_EQ(bytes, TwoCalls(std::min(length, 0x400001U))) << length << " cut at " << cut;
      ASSERT_EQ(meter.held(), 2 * FrameMeter::kCallBytes + 14);
    }
  }
}

TEST(FrameMeterTest, ACallEndsWithTrailersOrAReset) {
  FrameMeter meter(100);
  pcep::Bytes calls = TwoCalls(1);
  meter.FromClient(calls);
  pcep::Bytes answers;
  PutFrame(answers, 1, 4, 3, {1});
  PutFrame(answers, 1, 5, 1, {1});
  meter.FromServer(answers);
  EXPECT_EQ(meter.calls(), 1);
  pcep::Bytes reset;
  PutFrame(reset, 3, 0, 3, {0, 0, 0, 8});
  meter.FromClient(reset);
  EXPECT_EQ(meter.calls() + meter.held(), 0);
}

}  // namespace
}  // namespace pcc::southbound
