#include <gmock/gmock.h>
#include <sys/socket.h>
#include <sys/un.h>
#include <unistd.h>

#include <fstream>
#include <list>
#include <vector>

#include "pcc/v1/admin.grpc.pb.h"
#include "southbound/listings.h"
#include "southbound/runtime/errand.h"
#include "southbound/watchers.h"
#include "tests/southbound/fixture.h"

namespace pcc::southbound {
namespace {

using testing::HasSubstr;

TEST(EndpointTest, ReadsEachForm) {
  for (const auto& [text, canonical] : {std::pair{"unix:/run/a.sock", "unix:/run/a.sock"},
                                        {"unix:///run/a.sock", "unix:/run/a.sock"},
                                        {"localhost:80", "127.0.0.1:80"},
                                        {"[0:0::1]:65535", "[::1]:65535"}}) {
    EXPECT_EQ(Endpoint::Parse(text).value_or(Endpoint()).ToString(), canonical);
  }
  for (const char* text : {"", "unix:", "/run/a.sock", "::1:80", "host:80", "127.0.0.1:0",
                           "127.0.0.1:65536", "127.0.0.1:80x", "127.example.org:80"}) {
    EXPECT_FALSE(Endpoint::Parse(text)) << text;
  }
  EXPECT_FALSE(Endpoint::Parse("unix:/" + std::string(107, 'a')));
  EXPECT_TRUE(Endpoint::Parse("127.1.2.3:1")->is_loopback());
  EXPECT_FALSE(Endpoint::Parse("0.0.0.0:1")->is_loopback());
  EXPECT_FALSE(Endpoint::Parse("[::]:1")->is_loopback());
}

class ServerTest : public ServerFixture {
 protected:
  template <typename Request>
  void Handle(const std::string& method,
              const std::function<void(const CallPtr&, const Request&)>& handler) {
    OnLoop([&] { server_->Handle<Request>("pcc.v1.Admin." + method, handler); });
  }

  std::unique_ptr<grpc::ClientReader<v1::Event>> StartWatching(
      const v1::WatchRequest& filter = {}) {
    Handle<v1::WatchRequest>(
        "Watch", [this](const auto& call, const auto& request) { watchers_.Add(call, request); });
    auto reader = admin()->Watch(&contexts_.emplace_back(), filter);
    v1::Event first;
    if (reader->Read(&first)) {
      EXPECT_EQ(first.kind(), v1::EVENT_KIND_WATCHING);
    }
    return reader;
  }

  void Publish(v1::EventKind kind, const std::string& pce, const std::string& lsp) {
    v1::Event event;
    event.set_kind(kind);
    event.set_pce(pce);
    event.set_lsp(lsp);
    OnLoop([&] { watchers_.Publish(event); });
  }

  std::unique_ptr<v1::Admin::Stub> admin() { return v1::Admin::NewStub(channel_); }

  Listings listings_;
  Watchers watchers_;
  std::list<grpc::ClientContext> contexts_;
  grpc::ClientContext context_;
};

TEST_F(ServerTest, SocketIsForOwnerAndGroupInANewFolder) {
  EXPECT_EQ(std::filesystem::status(options_.endpoint.path).permissions(),
            std::filesystem::perms{0660});
}

TEST_F(ServerTest, DisplacesNeitherALiveSocketNorAFile) {
  EXPECT_THAT(ListenOnUnix(options_.endpoint.path, 0660).error(), HasSubstr("already running"));
  const Endpoint file{.path = folder_ / "notes"};
  std::ofstream(file.path) << "keep";
  EXPECT_THAT(ListenOnUnix(file.path, 0660).error(), HasSubstr("not a socket"));
  EXPECT_EQ(std::filesystem::file_size(file.path), 4);
}

TEST_F(ServerTest, HandlersRunOnTheLoop) {
  Handle<v1::GetLspRequest>("GetLsp", [this](const auto& call, const auto& request) {
    EXPECT_EQ(std::this_thread::get_id(), thread_.get_id());
    if (request.plsp_id() == 0) return call->Finish({Status::kNotFound, "no such LSP"});
    v1::LspInfo info;
    info.set_plsp_id(request.plsp_id());
    Reply(*call, info);
  });
  std::vector<std::jthread> clients;
  clients.reserve(3);
  for (int client = 0; client < 3; ++client) {
    clients.emplace_back([this] {
      for (uint32_t id = 0; id < 50; ++id) {
        grpc::ClientContext context;
        v1::GetLspRequest request;
        request.set_plsp_id(id);
        v1::LspInfo info;
        EXPECT_EQ(admin()->GetLsp(&context, request, &info).error_code(),
                  id == 0 ? grpc::NOT_FOUND : grpc::OK);
        EXPECT_EQ(info.plsp_id(), id);
      }
    });
  }
}

TEST_F(ServerTest, CancellationReachesTheLoop) {
  bool left = false;
  Handle<v1::ComputeRequest>("Compute", [&](const auto& call, const auto&) {
    call->WhenClientLeaves([&] { left = true; });
    context_.TryCancel();
  });
  v1::ComputeResponse response;
  EXPECT_EQ(admin()->Compute(&context_, {}, &response).error_code(), grpc::CANCELLED);
  Await([&] { return left; });
}

TEST_F(ServerTest, PagesAreMadeAtTheReadersPace) {
  static constexpr uint32_t kPages = 400;
  uint32_t made = 0;
  Handle<v1::ListLspsRequest>("ListLsps", [&](const auto& call, const auto&) {
    listings_.Start<v1::ListLspsResponse>(call, 0, [&](v1::ListLspsResponse& page) {
      // Every other page is empty, as when a filter matches nothing.
      if (++made % 2 == 0) page.add_lsps()->set_last_error(std::string(100'000, 'x'));
      return made < kPages;
    });
  });
  const auto reader = admin()->ListLsps(&context_, {});
  uint32_t read = 0;
  for (v1::ListLspsResponse page; reader->Read(&page);) {
    ASSERT_EQ(page.lsps_size(), 1);
    EXPECT_LE(OnLoop([&] { return made; }), 2 * ++read + 20);
  }
  EXPECT_EQ(read, kPages / 2);
  EXPECT_TRUE(reader->Finish().ok());
}

TEST_F(ServerTest, AnAbandonedListFreesItsPager) {
  const auto token = std::make_shared<int>();
  Handle<v1::ListLspsRequest>("ListLsps", [&](const auto& call, const auto&) {
    listings_.Start<v1::ListLspsResponse>(call, 0, [token](auto& page) { return page.add_lsps(); });
  });
  const auto reader = admin()->ListLsps(&context_, {});
  v1::ListLspsResponse page;
  ASSERT_TRUE(reader->Read(&page));
  context_.TryCancel();
  EXPECT_EQ(reader->Finish().error_code(), grpc::CANCELLED);
  Await([&] { return token.use_count() == 1; });
}

TEST_F(ServerTest, WatchFiltersByKindPceAndLsp) {
  v1::WatchRequest filter;
  filter.add_kinds(v1::EVENT_KIND_LSP);
  filter.set_pce("east");
  filter.set_lsp("old");
  const auto reader = StartWatching(filter);
  Publish(v1::EVENT_KIND_ERROR, "east", "gold/1");
  Publish(v1::EVENT_KIND_LSP, "west", "gold/2");
  Publish(v1::EVENT_KIND_LSP, "east", "silver/3");
  Publish(v1::EVENT_KIND_LSP, "east", "gold/4");
  v1::Event event;
  ASSERT_TRUE(reader->Read(&event));
  EXPECT_EQ(event.lsp(), "gold/4");
  contexts_.back().TryCancel();
  Await([this] { return watchers_.empty(); });
}

TEST_F(ServerTest, AStalledWatcherIsToldExactlyWhatItLost) {
  constexpr uint64_t kEvents = 2000;
  const auto reader = StartWatching();
  const std::string long_name(10'000, 'x');
  for (uint64_t i = 0; i < kEvents; ++i) Publish(v1::EVENT_KIND_LSP, "", long_name);
  uint64_t received = 0;
  v1::Event event;
  uint64_t lost = 0;
  while (received + lost < kEvents && reader->Read(&event)) {
    received += event.kind() == v1::EVENT_KIND_LSP ? 1 : 0;
    lost += event.lost();
  }
  EXPECT_EQ(received + lost, kEvents);
  EXPECT_EQ(lost, OnLoop([this] { return watchers_.lost(); }));
  EXPECT_LT(received * long_name.size(), 2 * Watchers::kMaxBacklogBytes);

  Publish(v1::EVENT_KIND_LSP, "", "again");
  ASSERT_TRUE(reader->Read(&event));
  EXPECT_EQ(event.lsp(), "again");
}

TEST_F(ServerTest, RefusesCallsOverTheLimitAndEndsTheRestOnStop) {
  std::vector<std::unique_ptr<grpc::ClientReader<v1::Event>>> readers;
  readers.reserve(options_.max_calls);
  for (size_t i = 0; i < options_.max_calls; ++i) readers.push_back(StartWatching());
  EXPECT_EQ(StartWatching()->Finish().error_code(), grpc::RESOURCE_EXHAUSTED);
  OnLoop([this] { server_->Stop(); });
  for (const auto& reader : readers) {
    EXPECT_EQ(reader->Finish().error_message(), "the agent is stopping");
  }
  EXPECT_FALSE(std::filesystem::exists(options_.endpoint.path));
}

TEST_F(ServerTest, TheLoopServesWhileAnErrandIsStuck) {
  std::optional<runtime::Errand> errand;
  std::promise<void> disk;
  const std::future<void> ready = disk.get_future();
  std::thread::id sequel_ran_on;
  OnLoop([&] {
    errand.emplace(loop_.get()).Start([&]() -> runtime::Errand::Sequel {
      ready.wait();
      return [&] { sequel_ran_on = std::this_thread::get_id(); };
    });
  });
  StartWatching();
  disk.set_value();
  Await([&] { return sequel_ran_on == std::this_thread::get_id(); });
  OnLoop([&] { errand.reset(); });
}

class ImpatientServerTest : public ServerTest {
 protected:
  ImpatientServerTest() { options_.max_idle = std::chrono::milliseconds(300); }
};

TEST_F(ImpatientServerTest, HangsUpOnConnectionsWithoutACall) {
  for (const std::string_view greeting : {"", "PRI * HTTP/2.0\r\n\r\nSM\r\n\r\n"}) {
    sockaddr_un address{.sun_family = AF_UNIX};
    options_.endpoint.path.copy(address.sun_path, sizeof address.sun_path - 1);
    const int client = socket(AF_UNIX, SOCK_STREAM, 0);
    ASSERT_EQ(connect(client, reinterpret_cast<sockaddr*>(&address), sizeof address), 0);
    send(client, greeting.data(), greeting.size(), MSG_NOSIGNAL);
    // The test's time limit ends this if the server never hangs up.
    for (char byte = 0; recv(client, &byte, 1, 0) > 0;) {
    }
    close(client);
  }
}

}  // namespace
}  // namespace pcc::southbound
