// Writes starting inputs for the fuzzers: DIR/message/ for message_fuzz and DIR/capture/ for
// capture_fuzz.
#include <filesystem>
#include <fstream>
#include <iostream>
#include <string>

#include "pcep/inspect/pcap_stream.h"
#include "pcep/wire/codec.h"
#include "pcep/wire/text.h"
#include "tests/pcep/generator/generator.h"

namespace {

namespace fs = std::filesystem;

bool WriteFile(const fs::path& path, const std::string& contents) {
  return (std::ofstream(path, std::ios::binary) << contents).flush().good();
}

bool WriteCapture(const fs::path& path, pcep::ByteView bytes, bool ipv6) {
  pcep::PcapStream stream;
  const pcep::Address address = *pcep::Address::Parse(ipv6 ? "2001:db8::1" : "192.0.2.1");
  stream.StartConnection({address, 40000}, {address, pcep::kTcpPort}, {});
  stream.AddData(pcep::PcapStream::kLocal, bytes.first(bytes.size() / 2), {});
  stream.AddData(pcep::PcapStream::kLocal, bytes.subspan(bytes.size() / 2), {});
  const pcep::Bytes file = stream.Take();
  return WriteFile(path, {file.begin(), file.end()});
}

std::string AsDump(pcep::ByteView bytes) {
  std::string text;
  for (size_t i = 0; i < bytes.size(); ++i) {
    const pcep::Bytes offset = {static_cast<uint8_t>(i >> 8), static_cast<uint8_t>(i)};
    if (i % 16 == 0) text += "\n" + pcep::ToHex(offset) + " ";
    text += " " + pcep::ToHex(bytes.subspan(i, 1));
  }
  return text;
}

}  // namespace

int main(int argc, char** argv) {
  if (argc != 2) {
    std::cerr << "usage: pcep_write_seeds DIR\n";
    return 2;
  }
  const fs::path messages = fs::path(argv[1]) / "message";
  const fs::path captures = fs::path(argv[1]) / "capture";
  std::error_code ignored;  // The first write fails if these do.
  fs::create_directories(messages, ignored);
  fs::create_directories(captures, ignored);

  pcep::testing::Generator generator(1);
  bool ok = true;
  for (int i = 0; ok && i < 400; ++i) {
    const pcep::Bytes bytes = *pcep::Encode(i % 4 == 3 ? generator.NearMiss() : generator.Valid());
    const std::string name = std::to_string(i);
    ok = WriteFile(messages / name, {bytes.begin(), bytes.end()});
    if (i >= 30) continue;
    ok = ok && WriteCapture(captures / (name + ".pcap"), bytes, i % 2 == 0) &&
         WriteFile(captures / (name + ".hex"), i % 2 == 0 ? pcep::ToHex(bytes) : AsDump(bytes));
  }
  if (!ok) std::cerr << "cannot write to " << argv[1] << '\n';
  return ok ? 0 : 1;
}
