// The codec, against a conversation with a real zebra.
#include "southbound/rib/zebra/zapi.h"

#include <absl/strings/escaping.h>
#include <gmock/gmock.h>
#include <gtest/gtest.h>

#include <fstream>

#include "southbound/rib/zebra/handshake.h"

namespace pcc::rib::zebra {
namespace {

pcep::Bytes FromHex(const std::string& hex) {
  const std::string bytes = absl::HexStringToBytes(hex);
  return {bytes.begin(), bytes.end()};
}

pcep::Bytes Recorded(char direction) {
  std::ifstream file("tests/southbound/rib/zebra/frr-8.4.4.txt");
  std::string hex;
  for (std::string line; std::getline(file, line);) {
    if (line[0] == direction) hex += line.substr(2);
  }
  return FromHex(hex);
}

std::string Summary(const Message& message) {
  if (const auto* status = std::get_if<PolicyStatus>(&message)) {
    return std::to_string(status->key.color) + " " + status->key.endpoint.ToString() + " " +
           status->name + (status->up ? " up" : " down");
  }
  if (const auto* answer = std::get_if<LabelAnswer>(&message)) {
    return answer->granted ? std::to_string(*answer->granted) : "refused";
  }
  if (const auto* route = std::get_if<RouteChanged>(&message)) return route->address.ToString();
  return std::holds_alternative<Unrelated>(message) ? "-" : "barrier";
}

// Feeds the stream a byte at a time, through the handshake, and returns what follows that.
std::vector<std::string> Converse(const pcep::Bytes& stream, Outbox& out, bool midway = false) {
  Handshake handshake(nullptr, out);
  Framer framer(midway);
  std::vector<std::string> heard;
  for (const uint8_t& byte : stream) {
    framer.Append({&byte, 1});
    const std::optional<Frame> frame = framer.Next().value();
    if (frame && handshake.done()) {
      heard.push_back(Summary(Decode(out.release(), *frame).value()));
    } else if (frame) {
      EXPECT_TRUE(handshake.OnFrame(*frame));
    }
  }
  EXPECT_TRUE(handshake.mpls());
  return heard;
}

TEST(ZapiTest, SpeaksAsARealZebraUnderstood) {
  Outbox out;
  EXPECT_THAT(Converse(Recorded('<'), out),
              ::testing::ElementsAre("24001", "refused", "192.0.2.3", "100 192.0.2.3 gold up", "-",
                                     "100 192.0.2.3 gold down", "-", "24001", "-", "-"));
  EXPECT_EQ(out.release().Name(), "8.4 to 9.0");
  const Key key{100, *Address::Parse("192.0.2.3")};
  out.GetLabel(24001);
  out.GetLabel(15001);
  out.WatchRoute(key.endpoint, true);
  out.SetPolicy(key, "gold", {{16004, 16003}, 24001});
  out.DeletePolicy(key);
  out.ReleaseLabel(24001);
  out.GetLabel(24001);
  out.WatchRoute(key.endpoint, false);
  EXPECT_THAT(out.chunks(), ::testing::ElementsAre(Recorded('>')));
}

TEST(ZapiTest, AnInheritedStreamMayStartAnywhereInAnyMessage) {
  const pcep::Bytes whole = Recorded('<');
  constexpr size_t kHandshakeSize = 20 + 86 + 14 + 14;
  for (size_t start = kHandshakeSize; start < whole.size(); ++start) {
    pcep::Bytes stream(whole.begin() + start, whole.end());
    stream.insert(stream.end(), whole.begin(), whole.end());
    Outbox out;
    EXPECT_EQ(Converse(stream, out, /*midway=*/true).size(), 10U) << start;
  }
}

TEST(ZapiTest, AMessageThatIsCutShortOrMakesNoSenseIsAnError) {
  const Release& release = Releases().front();
  const std::string status = "000000640002c0000203" + std::string(128, '0') + "00000001";
  const std::pair<uint16_t, std::string> bad[] = {{48, status.substr(0, status.size() - 2)},
                                                  {48, "000000640007" + status.substr(12)},
                                                  {52, "1d00"},
                                                  {52, "1d00000000005dc1"},
                                                  {52, "1d00000000005dc100005dc2"},
                                                  {22, "000000000001000a80c0000203"}};
  for (const auto& [command, hex] : bad) {
    const pcep::Bytes body = FromHex(hex);
    const auto message = Decode(release, {command, body});
    ASSERT_FALSE(message) << hex;
    EXPECT_THAT(message.error(), ::testing::HasSubstr("malformed"));
  }
}

TEST(ZapiTest, JoinedMessagesShareAChunk) {
  Outbox out;
  const Key key{1, *Address::Parse("2001:db8::3")};
  for (int i = 0; i < 1000; ++i) {
    out.SetPolicy(key, "", {{16}});
    out.Join();
    out.DeletePolicy(key);
  }
  EXPECT_TRUE(out.full());
  for (const pcep::Bytes& chunk : out.chunks()) {
    EXPECT_EQ(chunk.size() % (107 + 103), 0U);
    EXPECT_LT(chunk.size(), 32768U);
  }
}

}  // namespace
}  // namespace pcc::rib::zebra
