#pragma once

#include <event2/event.h>
#include <gmock/gmock.h>
#include <gtest/gtest.h>

#include <functional>
#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "pcep/transport/connection.h"
#include "pcep/transport/listener.h"

namespace pcep {

// One end of a connection, and all that it has been told.
struct RecordingEnd {
  ConnectionCallbacks Callbacks() {
    return {
        .connected =
            [this](const SocketAddress& ours, const SocketAddress& theirs) {
              local = ours;
              remote = theirs;
            },
        .bytes =
            [this](std::span<const uint8_t> bytes) {
              received.insert(received.end(), bytes.begin(), bytes.end());
              largest_read = std::max(largest_read, bytes.size());
              if (after_bytes) after_bytes();
            },
        .drained = [this] { ++drained; },
        .tls_established = [this](const TlsPeer& peer) { tls = peer; },
        .closed = [this](const std::string& reason) { closed = reason; },
    };
  }

  std::unique_ptr<Connection> connection;
  std::function<void()> after_bytes;
  std::optional<SocketAddress> local;
  std::optional<SocketAddress> remote;
  std::vector<uint8_t> received;
  size_t largest_read = 0;
  int drained = 0;
  std::optional<TlsPeer> tls;
  std::optional<std::string> closed;
};

class TransportFixture : public ::testing::Test {
 protected:
  static Address Ip(const char* text) { return *Address::Parse(text); }

  // Bytes in which a lost, repeated or moved piece shows.
  static std::vector<uint8_t> Pattern(size_t size) {
    std::vector<uint8_t> bytes(size);
    uint8_t* data = bytes.data();
    for (size_t i = 0; i < size; ++i) data[i] = (i * 2654435761U) >> 24;
    return bytes;
  }

  // False if the condition has not come true after a generous while.
  [[nodiscard]] bool RunUntil(const std::function<bool()>& condition) {
    bool expired = false;
    const std::unique_ptr<event, decltype(&event_free)> guard(
        event_new(
            loop_.get(), -1, 0, [](int, int16_t, void* flag) { *static_cast<bool*>(flag) = true; },
            &expired),
        event_free);
    const timeval limit{.tv_sec = 30};
    event_add(guard.get(), &limit);
    while (!condition() && !expired) event_base_loop(loop_.get(), EVLOOP_ONCE);
    return !expired;
  }

  // Returns the failure, if any.
  std::string Listen(const ListenOptions& options) {
    auto made = Listener::Listen(loop_.get(), options, [this](std::unique_ptr<Connection> peer) {
      server_.connection = std::move(peer);
      server_.connection->SetCallbacks(server_.Callbacks());
    });
    if (!made) return made.error();
    listener_ = std::move(*made);
    return "";
  }

  void Dial(const ConnectOptions& options) {
    client_ = {};
    server_ = {};
    client_.connection = Connection::Connect(loop_.get(), options, client_.Callbacks());
  }

  std::string DialFailure(const ConnectOptions& options) {
    Dial(options);
    EXPECT_FALSE(client_.closed) << "called back from within Connect";
    EXPECT_TRUE(RunUntil([&] { return client_.closed || client_.local; }));
    return client_.closed.value_or("connected");
  }

  void Join(ConnectOptions options = {}) {
    if (!listener_) {
      ASSERT_EQ(Listen({.local = {Ip("127.0.0.1")}}), "");
    }
    options.remote = listener_->local();
    Dial(options);
    ASSERT_TRUE(RunUntil([&] { return client_.closed || (client_.local && server_.local); }));
    ASSERT_EQ(client_.closed, std::nullopt);
  }

  // Writes until the kernel has taken all that it will, and returns what was written.
  std::vector<uint8_t> Overfill(Connection& connection) {
    std::vector<uint8_t> written;
    const std::vector<uint8_t> piece = Pattern(1'000'003);
    while (connection.unsent() < 2 * piece.size()) {
      connection.Write(piece);
      written.insert(written.end(), piece.begin(), piece.end());
    }
    return written;
  }

  std::unique_ptr<event_base, decltype(&event_base_free)> loop_{event_base_new(), event_base_free};
  std::unique_ptr<Listener> listener_;
  RecordingEnd client_;
  RecordingEnd server_;
};

}  // namespace pcep
