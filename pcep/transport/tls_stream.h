#pragma once

#include <cstdint>
#include <expected>
#include <memory>
#include <span>
#include <string>
#include <vector>

#include "pcep/transport/tls_context.h"

struct ssl_st;

namespace pcep {

// One TLS session over memory, so that the socket code is the same with and without it, and so
// that handshake bytes which were read together with the StartTLS message can be handed in.
class TlsStream {
 public:
  explicit TlsStream(std::shared_ptr<const TlsContext> context);
  TlsStream(const TlsStream&) = delete;
  TlsStream& operator=(const TlsStream&) = delete;
  ~TlsStream();

  void PutCiphertext(std::span<const uint8_t> bytes);
  // What is waiting for the socket. Call ClearCiphertext() once it has been sent or copied.
  std::span<const uint8_t> ciphertext() const;
  void ClearCiphertext();

  // Advances the handshake; true when it is complete.
  std::expected<bool, std::string> Handshake();
  bool established() const { return established_; }
  TlsPeer peer() const;

  // The number of bytes decrypted into `into`; 0 if more ciphertext is needed.
  std::expected<size_t, std::string> Read(std::span<uint8_t> into);
  // What is written during the handshake waits for its end.
  std::expected<void, std::string> Write(std::span<const uint8_t> bytes);
  void Shutdown();

 private:
  std::shared_ptr<const TlsContext> context_;
  ssl_st* ssl_;
  bool established_ = false;
  std::string refusal_;  // why TlsContext::Verify refused the peer
  std::string failure_;  // why nothing more can be read
  std::vector<uint8_t> held_;
};

}  // namespace pcep
