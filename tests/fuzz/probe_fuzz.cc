// Replies to probes, and other routers' probes. The input is tried whole on each parser, and then
// in pieces as changes to true replies, which a monitor with a list in each mode receives.
#include <cstdlib>

#include "southbound/rib/probe/monitor.h"
#include "southbound/rib/probe/sbfd.h"
#include "southbound/runtime/log.h"

namespace pcc::rib::probe {
namespace {

class GarblingWire : public Wire {
 public:
  explicit GarblingWire(pcep::ByteView bytes) : input(bytes) {}

  Clocks Now() override { return {now, now.time_since_epoch()}; }
  // The number of exits changes while probes are on their way.
  uint32_t FindExits(const Course&, bool) override { return 1 + input.remaining() / 64 % 3; }
  void Queue(const Course& course, uint32_t, pcep::ByteView payload, uint32_t) override {
    const WallTime wall = Now().wall;
    pcep::Bytes reply(payload.begin(), payload.end());
    if (course.mode == v1::PROBE_MODE_STAMP) reply = *ReflectStamp(payload, 1, wall, wall);
    if (course.mode == v1::PROBE_MODE_SBFD) reply = SbfdPacket::Read(payload)->Reflected(1).Write();
    // How many copies, then where to change the reply and how much of it.
    const int copies = input.Read<uint8_t>() % 3;
    const size_t start = input.Read<uint8_t>() % reply.size();
    std::ranges::copy(input.Take(input.Read<uint8_t>() % (reply.size() - start)),
                      reply.begin() + start);
    for (int i = 0; i < copies; ++i) replies_.emplace_back(course, reply);
  }
  std::vector<Unsent> Flush() override { return {}; }
  bool Receive(Receiver& receiver) override {
    for (const auto& [course, reply] : std::exchange(replies_, {})) {
      receiver.OnDeparture(reply, Now().wall);
      receiver.OnReply({course.mode, course.port, reply, Now().wall});
    }
    return true;
  }
  void Wake() override {}

  pcep::Reader input;
  pcep::Time now;

 private:
  std::vector<std::pair<Course, pcep::Bytes>> replies_;
};

void Parse(pcep::ByteView input) {
  ReadStampProbe(input);
  ReadStampReply(input);
  ReadIpv4Udp(input);
  IsOwnReflection(input, {});
  const auto stamp = ReflectStamp(input, 1, {}, {});
  const auto sbfd = SbfdPacket::Read(input);
  if (stamp && stamp->size() != input.size()) std::abort();
  if (sbfd && sbfd->Reflected(1).Write().size() > input.size()) std::abort();
}

void Probe(pcep::ByteView input) {
  GarblingWire wire(input);
  v1::ProbeCounters counters;
  Monitor monitor(wire, counters, UINT32_MAX);
  for (const auto mode : {v1::PROBE_MODE_LOOPBACK, v1::PROBE_MODE_STAMP, v1::PROBE_MODE_SBFD}) {
    monitor.Watch({.name = v1::ProbeMode_Name(mode),
                   .settings = std::make_shared<ProbeSettings>(ProbeSettings{.mode = mode}),
                   .endpoint = {4, {192, 0, 2, 3}},
                   .lists = {{Label{16}}, {Label{17}}}});
  }
  while (!wire.input.empty()) wire.now = std::max(wire.now, monitor.Run());
}

}  // namespace
}  // namespace pcc::rib::probe

extern "C" int LLVMFuzzerTestOneInput(const uint8_t* data, size_t size) {
  pcc::SetLogLevel(pcc::Level::kError);
  pcc::rib::probe::Parse({data, size});
  pcc::rib::probe::Probe({data, size});
  return 0;
}
