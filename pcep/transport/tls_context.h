#pragma once

#include <array>
#include <cstdint>
#include <expected>
#include <memory>
#include <string>
#include <vector>

struct ssl_ctx_st;
struct x509_store_ctx_st;

namespace pcep {

// The PCC is the TLS client and the PCE the server (RFC 8253 3.2).
enum class TlsRole { kClient, kServer };

// Files are PEM. At least one of ca_file and fingerprints is needed; if both are given, the peer's
// certificate must pass both.
struct TlsConfig {
  std::string certificate_file;           // ours, followed by any intermediates
  std::string key_file;                   // not encrypted
  std::string ca_file;                    // the only authorities trusted; they need not be roots
  std::vector<std::string> fingerprints;  // SHA-256 in hex, with or without colons
  std::string peer_name;  // a DNS name or IP address that the peer's certificate must carry
  std::string crl_file;   // revocation lists, one of them from the issuer of the peer's certificate
  bool http2 = false;     // a server agrees to HTTP/2 by ALPN, as gRPC's clients demand

  bool operator==(const TlsConfig&) const = default;
};

// Credentials and trust for PCEPS (RFC 8253 3.4, RFC 9916): TLS 1.2 or later, both ends
// authenticated, no resumption and so no early data. It is immutable: to reload, load a new one.
// Connections keep the one that they started with alive.
class TlsContext {
 public:
  static std::expected<std::shared_ptr<const TlsContext>, std::string> Load(const TlsConfig& config,
                                                                            TlsRole role);
  TlsContext(const TlsContext&) = delete;
  TlsContext& operator=(const TlsContext&) = delete;
  ~TlsContext();

 private:
  friend class TlsStream;
  using Fingerprint = std::array<uint8_t, 32>;

  TlsContext(const TlsConfig& config, TlsRole role);
  static int Verify(x509_store_ctx_st* store, void* self);
  std::string Refusal(x509_store_ctx_st* store) const;

  TlsRole role_;
  bool has_authorities_;
  std::string peer_name_;
  bool peer_is_address_;
  std::vector<Fingerprint> fingerprints_;
  ssl_ctx_st* context_;
};

// What a handshake settled. The names come from the peer, with control characters escaped.
struct TlsPeer {
  std::string version;  // "TLSv1.3"
  std::string cipher;
  std::string subject;
  std::string issuer;
  std::string fingerprint;  // SHA-256, "AB:CD:..."
};

// Empties OpenSSL's error queue and returns its first entry, the root cause, in words.
std::string TakeTlsError();

}  // namespace pcep
