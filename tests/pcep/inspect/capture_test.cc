#include <gmock/gmock.h>
#include <gtest/gtest.h>
#include <unistd.h>

#include <cstdio>
#include <filesystem>
#include <fstream>

#include "pcep/inspect/pcap_stream.h"
#include "pcep/wire/codec.h"
#include "tests/pcep/generator/hex.h"
#include "tests/pcep/inspect/inspect_helpers.h"

namespace pcep::testing {
namespace {

constexpr const char* kKeepaliveHex = "20020004";
constexpr const char* kCloseHex = "2007000c 0f100008 00000001";

// A pcap file of one direction of one connection.
class Capture {
 public:
  explicit Capture(uint16_t port = kTcpPort, uint32_t link_type = 101, std::string_view link = "")
      : port_(port), link_(Hex(link)) {
    Writer writer(bytes);
    writer.PutBytes(Hex("a1b2c3d4 00020004 00000000 00000000 0000ffff"));
    writer.Put(link_type);
  }

  Capture& Syn(uint32_t sequence) { return Add(sequence - 1, "", 0x02); }
  Capture& Add(uint32_t sequence, std::string_view hex, uint8_t flags = 0x18, size_t cut = 0) {
    const Bytes payload = Hex(hex);
    const size_t padding = cut == 0 ? 2 : 0;  // As Ethernet adds to a short frame.
    const size_t size = link_.size() + 40 + payload.size() + padding;
    Writer writer(bytes);
    for (const size_t word : {size_t{1}, size_t{0}, size - cut, size}) writer.Put<uint32_t>(word);
    writer.PutBytes(link_);
    writer.Put<uint32_t>(0x45000000 | (40 + payload.size()));
    writer.PutBytes(Hex("00004000 40060000 c0000201 c0000202 9c40"));
    writer.Put(port_);
    writer.Put(sequence);
    writer.Put<uint32_t>(0);
    writer.Put<uint64_t>(uint64_t{0x5000U | flags} << 48);
    writer.PutBytes(ByteView(payload).first(payload.size() - cut));
    writer.PutBytes(Bytes(padding));
    return *this;
  }

  // From the other end.
  Capture& Ack(uint32_t next) {
    Writer writer(bytes);
    writer.PutBytes(Hex("00000001 00000000 00000028 00000028"));
    writer.PutBytes(Hex("45000028 00004000 40060000 c0000202 c0000201 105d9c40 00000000"));
    writer.Put(next);
    writer.PutBytes(Hex("50100000 00000000"));
    return *this;
  }

  Bytes bytes;

 private:
  uint16_t port_;
  Bytes link_;
};

TEST(Reassembly, ReordersAndDropsRepeatsAcrossASequenceWrap) {
  const uint32_t start = 0xFFFFFFFA;
  const Reading reading(Capture()
                            .Syn(start)
                            .Add(start + 10, "0008 00000001 20020004")
                            .Add(start, "20020004 2007")
                            .Add(start, "20020004")
                            .Add(start + 4, "2007000c 0f10")
                            .bytes);
  EXPECT_EQ(reading.messages,
            (std::vector{Hex(kKeepaliveHex), Hex(kCloseHex), Hex(kKeepaliveHex)}));
  EXPECT_EQ(reading.error + reading.losses + reading.notes, "");
  EXPECT_EQ(reading.origins[1].packet, 5U);
  EXPECT_EQ(reading.origins[1].source.ToString(), "192.0.2.1:40000");
}

TEST(Reassembly, ResumesAfterWhatIsMissing) {
  const Reading gap(Capture().Syn(0).Add(0, "2007000c").Add(8, "00000001 20020004").bytes);
  EXPECT_EQ(gap.messages, std::vector<Bytes>{Hex(kKeepaliveHex)});
  EXPECT_THAT(gap.losses, ::testing::HasSubstr("byte 4: 4 bytes are missing"));

  const Reading snapped(Capture().Add(0, kCloseHex, 0x18, 6).Add(12, kKeepaliveHex).bytes);
  EXPECT_EQ(snapped.messages, std::vector<Bytes>{Hex(kKeepaliveHex)});
  EXPECT_THAT(snapped.losses, ::testing::HasSubstr("6 bytes are missing"));

  const Reading late_start(Capture().Add(50, "0008 00000001 20020004").bytes);
  EXPECT_EQ(late_start.messages, std::vector<Bytes>{Hex(kKeepaliveHex)});
  EXPECT_EQ(late_start.losses, "");

  const Reading again(Capture().Syn(9).Add(9, "2007").Syn(500).Add(500, kCloseHex).bytes);
  EXPECT_EQ(again.messages, std::vector<Bytes>{Hex(kCloseHex)});
  EXPECT_THAT(again.losses, ::testing::HasSubstr("truncated"));
}

// A late copy of the missing bytes is dropped if decoding had resumed, and else fills the gap.
TEST(Reassembly, ResumesBeforeTheEndOnceTheReceiverHasWhatIsMissing) {
  const auto read = [](uint32_t acknowledged) {
    return Reading(
        Capture().Syn(0).Add(12, kKeepaliveHex).Ack(acknowledged).Add(0, kCloseHex).bytes);
  };
  EXPECT_EQ(read(16).messages, std::vector<Bytes>{Hex(kKeepaliveHex)});
  EXPECT_EQ(read(0).messages, (std::vector{Hex(kCloseHex), Hex(kKeepaliveHex)}));

  Capture one_way;
  one_way.Syn(0);
  for (uint32_t i = 0; i < 600; ++i) one_way.Add(12 + 4 * i, kKeepaliveHex);
  EXPECT_EQ(Reading(one_way.Add(0, kCloseHex).bytes).messages.size(), 600U);
}

TEST(Pcapng, InterfacesMayDifferInAllThings) {
  const std::string packet = "4500002c 00004000 40060000 c0000201 c0000202 9c40105d ";
  const std::string keepalive = " 00000000 50180000 00000000 20020004 ";
  Bytes file = Hex(
      "0a0d0d0a 0000001c 1a2b3c4d 00010000 ffffffffffffffff 0000001c "
      // Raw IP in nanoseconds, loopback with a short snapshot, and Wi-Fi.
      "00000001 0000001c 00650000 00040000 00090001 09000000 0000001c "
      "00000001 00000014 00000000 00000100 00000014 00000001 00000014 00690000 00000100 00000014 "
      "00000006 00000020 00000002 00000000 00000000 00000000 00000000 00000020 "
      "00000006 0000004c 00000000 00000000 77359400 0000002c 0000002c " +
      packet + "00000000" + keepalive + "0000004c " +
      "00000006 00000050 00000001 00000000 002dc6c0 00000030 00000030 02000000 " + packet +
      "00000004" + keepalive + "00000050");
  const Reading reading(file);
  ASSERT_EQ(reading.messages, std::vector<Bytes>(2, Hex(kKeepaliveHex)));
  EXPECT_EQ(reading.origins[0].time, std::chrono::seconds(2));
  EXPECT_EQ(reading.origins[1].time, std::chrono::seconds(3));
  EXPECT_EQ(reading.origins[1].packet, 3U);
  EXPECT_THAT(reading.notes, ::testing::HasSubstr("802.11"));
  file.pop_back();
  EXPECT_THAT(Reading(file).error, ::testing::HasSubstr("truncated"));
}

TEST(Reassembly, ChoosesStreams) {
  const Bytes other_port = Capture(5000).Add(0, "20").Add(1, "020004").bytes;
  EXPECT_EQ(Reading(other_port).messages.size(), 1U);
  EXPECT_EQ(Reading(other_port, 5001).messages.size(), 0U);
  const Reading http(Capture(80).Syn(0).Add(0, "47455420 20020004").bytes);
  EXPECT_EQ(http.messages.size() + http.losses.size(), 0U);
  const Reading tls(Capture().Syn(0).Add(0, "200d0004").Add(4, "16030100 20020004").bytes);
  EXPECT_EQ(tls.messages.size(), 1U);
  EXPECT_EQ(tls.losses, "");
  EXPECT_THAT(tls.notes, ::testing::HasSubstr("TLS"));
}

TEST(Reassembly, LinkTypes) {
  const std::pair<uint32_t, const char*> links[] = {
      {1, "020000000001 020000000002 0800"},
      {1, "020000000001 020000000002 88a80001 81000002 0800"},
      {1, "020000000001 020000000002 8847 03e82040 03e83140"},
      {0, "02000000"},
      {113, "0000 0304 0006 0000000000000000 0800"},
      {276, "0800 0000 00000001 0304 00 06 0000000000000000"},
  };
  for (const auto& [type, header] : links) {
    const Reading reading(Capture(kTcpPort, type, header).Add(0, kKeepaliveHex).bytes);
    EXPECT_EQ(reading.messages, std::vector<Bytes>{Hex(kKeepaliveHex)}) << header;
    EXPECT_EQ(reading.losses, "") << header;
  }
  EXPECT_THAT(Reading(Capture(kTcpPort, 105).bytes).error, ::testing::HasSubstr("802.11"));
  Bytes cut = Capture().Add(0, kKeepaliveHex).Add(4, kKeepaliveHex).bytes;
  cut.pop_back();
  EXPECT_EQ(Reading(cut).messages.size(), 1U);
  EXPECT_THAT(Reading(cut).error, ::testing::HasSubstr("truncated"));
}

class PcapFile : public ::testing::Test {
 protected:
  ~PcapFile() override { std::filesystem::remove(path_); }

  void Record(const std::vector<Bytes>& messages, const char* local, const char* remote) {
    PcapStream stream;
    const PcapStream::Time time(std::chrono::seconds(1'700'000'000));
    stream.StartConnection({Ip(local), 40000}, {Ip(remote), kTcpPort}, time);
    for (size_t i = 0; i < messages.size(); ++i) {
      stream.AddData(i % 2 == 0 ? PcapStream::kLocal : PcapStream::kRemote, messages[i], time);
    }
    const Bytes file = stream.Take();
    std::ofstream(path_, std::ios::binary) << std::string(file.begin(), file.end());
  }

  std::string Tshark(const std::string& arguments) const {
    const std::string command = "tshark -r '" + path_ + "' " + arguments + " 2>/dev/null";
    std::FILE* pipe = popen(command.c_str(), "r");
    std::string output;
    for (int c = 0; (c = std::getc(pipe)) != EOF;) output += static_cast<char>(c);
    pclose(pipe);
    return output;
  }

  const std::string path_ = ::testing::TempDir() + "pcep-" + std::to_string(getpid()) + ".pcap";
};

TEST_F(PcapFile, HoldsTheLargestMessage) {
  const std::vector<Bytes> messages = {
      Encode({MessageType::kPcRpt, {UnknownObject{ObjectClass{200}, 1, Bytes(65524)}}}).value(),
      Hex(kKeepaliveHex)};
  Record(messages, "2001:db8::1", "2001:db8::2");
  const Reading reading(ReadFile(path_));
  EXPECT_TRUE(reading.messages == messages);
  EXPECT_EQ(reading.origins[1].source.ToString(), "[2001:db8::2]:4189");
  EXPECT_EQ(reading.origins[1].time, std::chrono::seconds(1'700'000'000));
}

TEST_F(PcapFile, TsharkReadsOurFieldsAndWeReadItsPcapng) {
  const std::vector<Bytes> messages = {
      Encode({MessageType::kPcRpt,
              {Lsp{.plsp_id = 5, .symbolic_name = "gold", .bindings = {{.label = 15001}}},
               Association{.type = 6,
                           .id = 1,
                           .source = Ip("192.0.2.1"),
                           .policy_id = {{100, Ip("192.0.2.3")}},
                           .preference = 200},
               Ero{{UnnumberedSubobject{false, Ip("192.0.2.9"), 0x0102}}},
               Metric{.type = 12, .value = 500}}})
          .value()};
  Record(messages, "192.0.2.1", "192.0.2.2");
  if (Tshark("-c 1").empty()) GTEST_SKIP() << "tshark is absent";
  std::string arguments =
      "-o ip.check_checksum:TRUE -o tcp.check_checksum:TRUE -Y pcep -T fields -E separator=/s";
  for (const char* field :
       {"ip.checksum.status", "tcp.checksum.status", "pcep.obj.lsp.plsp-id",
        "pcep.tlv.symbolic-path-name", "pcep.association.type",
        "pcep.tlv.extended_association_id.color", "pcep.tlv.sr_policy_cpath_preference",
        "pcep.subobj.unnumb_interfaceID.interface_id", "pcep.obj.metric.metric_value"}) {
    (arguments += " -e ") += field;
  }
  EXPECT_EQ(Tshark(arguments), "1 1 5 gold 6 100 200 258 500\n");
  EXPECT_EQ(Reading(Tshark("-F pcapng -w -")).messages, messages);
}

}  // namespace
}  // namespace pcep::testing
