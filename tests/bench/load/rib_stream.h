#pragma once

#include <grpcpp/grpcpp.h>

#include <memory>
#include <string>

#include "pcc/v1/rib.grpc.pb.h"
#include "tests/bench/load/common.h"

namespace bench {

// The client's end of Rib.Connect, with blocking calls.
class RibStream {
 public:
  explicit RibStream(const std::string& target)
      : stub_(pcc::v1::Rib::NewStub(
            grpc::CreateChannel(target, grpc::InsecureChannelCredentials()))) {
    context_.set_deadline(std::chrono::system_clock::now() + std::chrono::minutes(10));
    stream_ = stub_->Connect(&context_);
  }

  void Write(const pcc::v1::RibMessage& message) {
    if (!stream_->Write(message)) Ended();
  }
  // Valid until the next call.
  const pcc::v1::AgentMessage& Read() {
    if (!stream_->Read(&received_)) Ended();
    return received_;
  }

 private:
  void Ended() { Fail("the gRPC stream ended: {}", stream_->Finish().error_message()); }

  std::unique_ptr<pcc::v1::Rib::Stub> stub_;
  grpc::ClientContext context_;
  std::unique_ptr<grpc::ClientReaderWriter<pcc::v1::RibMessage, pcc::v1::AgentMessage>> stream_;
  pcc::v1::AgentMessage received_;
};

}  // namespace bench
