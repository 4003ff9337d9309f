#include "tests/bench/load/floor.h"

#include <atomic>
#include <thread>

#include "tests/bench/load/link.h"
#include "tests/bench/load/messages.h"
#include "tests/bench/load/rib_stream.h"

namespace bench {
namespace {

// The server's end of the TCP echo.
std::atomic<Link*> tcp_link = nullptr;

// A message with results is also passed on over TCP, as a RIB's change is to a PCE.
class GrpcEcho : public pcc::v1::Rib::Service {
  grpc::Status Connect(
      grpc::ServerContext* /*context*/,
      grpc::ServerReaderWriter<pcc::v1::AgentMessage, pcc::v1::RibMessage>* stream) override {
    pcc::v1::RibMessage request;
    pcc::v1::AgentMessage answer;
    Outbox report;
    report.Update(1, 1, OwnLabel(0));
    while (stream->Read(&request)) {
      if (request.has_results()) tcp_link.load()->Send(report.bytes());
      answer.mutable_ack()->set_batch(request.changes().batch());
      stream->Write(answer);
    }
    return grpc::Status::OK;
  }
};

void EchoTcp(const Listener& listener) {
  const std::unique_ptr<Link> link = listener.Accept();
  tcp_link = link.get();
  while (link->Receive()) {
    link->Send(link->input());
    link->Consume(link->input().size());
  }
}

}  // namespace

uint16_t StartEchoes(const std::string& target) {
  static GrpcEcho service;
  static const Listener listener(1);
  static const auto server = grpc::ServerBuilder()
                                 .AddListeningPort(target, grpc::InsecureServerCredentials())
                                 .RegisterService(&service)
                                 .BuildAndStart();
  if (!server) Fail("cannot listen at {}", target);
  std::thread([] { EchoTcp(listener); }).detach();
  return listener.port();
}

Figures TimeEchoes(const std::string& target, uint16_t port, uint32_t count) {
  const std::unique_ptr<Link> link = Link::Dial(port);
  RibStream stream(target);
  Outbox update;
  update.Update(1, 1, OwnLabel(0));
  pcc::v1::RibMessage request;
  Samples tcp;
  Samples rpc;
  Samples both;
  for (uint32_t n = 1; n <= count; ++n) {
    request.mutable_changes()->set_batch(n);
    const Clock::time_point start = Clock::now();
    link->Send(update.bytes());
    if (!link->Receive() || link->input().size() != update.bytes().size()) Fail("no TCP echo");
    link->Consume(update.bytes().size());
    const Clock::time_point middle = Clock::now();
    stream.Write(request);
    if (stream.Read().ack().batch() != n) Fail("a wrong gRPC echo");
    const Clock::time_point end = Clock::now();
    tcp.Add(middle - start);
    rpc.Add(end - middle);
    both.Add(end - start);
  }
  Samples one_way;
  request.mutable_results();
  for (uint32_t n = 0; n < count; ++n) {
    const Clock::time_point start = Clock::now();
    stream.Write(request);
    if (!link->Receive() || link->input().size() != update.bytes().size())
      Fail("nothing passed on");
    one_way.Add(Clock::now() - start);
    link->Consume(update.bytes().size());
    stream.Read();
  }
  Figures figures = both.Summarize();
  for (const auto& [name, seconds] : one_way.Summarize()) figures["one_way_" + name] = seconds;
  figures.insert({{"tcp", tcp.Summarize()["median"]}, {"grpc", rpc.Summarize()["median"]}});
  return figures;
}

}  // namespace bench
