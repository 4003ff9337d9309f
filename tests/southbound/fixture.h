// A real server on a Unix socket, its loop on a thread, and real gRPC clients.
#pragma once

#include <event2/event.h>
#include <grpcpp/create_channel.h>
#include <gtest/gtest.h>

#include <cstdlib>
#include <filesystem>
#include <future>
#include <thread>

#include "southbound/runtime/mailbox.h"
#include "southbound/server.h"

namespace pcc::southbound {

class ServerFixture : public testing::Test {
 protected:
  ServerFixture() {
    std::string pattern = "/tmp/pcc-southbound-XXXXXX";
    folder_ = mkdtemp(pattern.data());
    options_.endpoint.path = folder_ / "run" / "api.sock";
    options_.max_calls = 8;
  }

  void SetUp() override {
    auto started = Server::Start(loop_.get(), options_);
    ASSERT_TRUE(started) << started.error();
    server_ = std::move(*started);
    thread_ = std::thread([this] { event_base_dispatch(loop_.get()); });
    channel_ = NewChannel();
  }

  void TearDown() override {
    if (!thread_.joinable()) return;
    OnLoop([this] {
      server_->Stop();
      event_base_loopbreak(loop_.get());
    });
    thread_.join();
    std::filesystem::remove_all(folder_);
  }

  // With a small fixed window, so that a client that does not read soon holds the server back.
  std::shared_ptr<grpc::Channel> NewChannel() const {
    grpc::ChannelArguments arguments;
    arguments.SetInt(GRPC_ARG_HTTP2_BDP_PROBE, 0);
    arguments.SetInt(GRPC_ARG_USE_LOCAL_SUBCHANNEL_POOL, 1);
    return grpc::CreateCustomChannel(options_.endpoint.ToString(),
                                     grpc::InsecureChannelCredentials(), arguments);
  }

  template <typename Function>
  auto OnLoop(Function function) -> decltype(function()) {
    std::packaged_task<decltype(function())()> task(std::move(function));
    auto result = task.get_future();
    mailbox_.Post(1, std::move(task));
    return result.get();
  }

  // The test's time limit ends this if the condition never holds.
  template <typename Condition>
  void Await(Condition condition) {
    while (!OnLoop(condition)) std::this_thread::yield();
  }

  std::filesystem::path folder_;
  ServerOptions options_;
  std::unique_ptr<event_base, void (*)(event_base*)> loop_{event_base_new(), event_base_free};
  runtime::Mailbox mailbox_{loop_.get()};
  std::unique_ptr<Server> server_;
  std::thread thread_;
  std::shared_ptr<grpc::Channel> channel_;
};

}  // namespace pcc::southbound
