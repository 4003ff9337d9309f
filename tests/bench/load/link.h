// Blocking TCP on loopback, with or without TLS. Every call has a time limit.
#pragma once

#include <openssl/types.h>

#include <memory>
#include <string>

#include "pcep/wire/bytes.h"
#include "tests/bench/load/common.h"

namespace bench {

class Link {
 public:
  explicit Link(int socket);
  Link(const Link&) = delete;
  Link& operator=(const Link&) = delete;
  ~Link();
  static std::unique_ptr<Link> Dial(uint16_t port);

  // As the server. `folder` holds pce.pem, pce.key and the trusted pcc.pem.
  void AcceptTls(const std::string& folder);

  void Send(pcep::ByteView bytes);
  // Adds to input() what arrives within a second. False once the other end has closed.
  bool Receive();
  bool AwaitReadable(std::chrono::microseconds limit) const;
  pcep::ByteView input() const { return {buffer_.data() + begin_, end_ - begin_}; }
  void Consume(size_t count) { begin_ += count; }

 private:
  int socket_;
  SSL* tls_ = nullptr;
  pcep::Bytes buffer_ = pcep::Bytes(size_t{256} << 10);
  size_t begin_ = 0;
  size_t end_ = 0;
};

class Listener {
 public:
  // On a free port of 127.0.0.`host`.
  explicit Listener(uint8_t host);
  Listener(const Listener&) = delete;
  Listener& operator=(const Listener&) = delete;
  ~Listener();

  uint16_t port() const { return port_; }
  std::unique_ptr<Link> Accept() const;

 private:
  int socket_;
  uint16_t port_ = 0;
};

}  // namespace bench
