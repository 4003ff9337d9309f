#include "pcep/transport/tls_stream.h"

#include <fmt/format.h>
#include <fmt/ranges.h>
#include <openssl/err.h>
#include <openssl/ssl.h>

#include <array>
#include <new>
#include <utility>

namespace pcep {
namespace {

std::string DistinguishedName(const X509_NAME* name) {
  std::array<char, 512> text{};
  X509_NAME_oneline(name, text.data(), text.size());  // escapes all but printable ASCII
  return text.data();
}

}  // namespace

TlsStream::TlsStream(std::shared_ptr<const TlsContext> context)
    : context_(std::move(context)), ssl_(SSL_new(context_->context_)) {
  if (ssl_ == nullptr) throw std::bad_alloc();
  SSL_set_bio(ssl_, BIO_new(BIO_s_mem()), BIO_new(BIO_s_mem()));
  SSL_set_app_data(ssl_, &refusal_);
  if (context_->role_ == TlsRole::kServer) {
    SSL_set_accept_state(ssl_);
    return;
  }
  SSL_set_connect_state(ssl_);
  // RFC 6066 section 3 allows only DNS names as the server name.
  if (!context_->peer_name_.empty() && !context_->peer_is_address_) {
    SSL_set_tlsext_host_name(ssl_, context_->peer_name_.c_str());
  }
}

TlsStream::~TlsStream() { SSL_free(ssl_); }

void TlsStream::PutCiphertext(std::span<const uint8_t> bytes) {
  if (!bytes.empty()) BIO_write(SSL_get_rbio(ssl_), bytes.data(), static_cast<int>(bytes.size()));
}

std::span<const uint8_t> TlsStream::ciphertext() const {
  uint8_t* data = nullptr;
  const auto size = BIO_get_mem_data(SSL_get_wbio(ssl_), &data);
  return {data, static_cast<size_t>(size)};
}

void TlsStream::ClearCiphertext() {
  // Seeking past the bytes costs nothing, whereas a reset would wipe the whole buffer each time.
  BIO* bio = SSL_get_wbio(ssl_);
  BIO_seek(bio, BIO_tell(bio) + BIO_pending(bio));
}

std::expected<bool, std::string> TlsStream::Handshake() {
  ERR_clear_error();
  const int result = SSL_do_handshake(ssl_);
  if (result != 1) {
    if (SSL_get_error(ssl_, result) == SSL_ERROR_WANT_READ) return false;
    const std::string cause = TakeTlsError();
    return std::unexpected("TLS handshake failed: " + (refusal_.empty() ? cause : refusal_));
  }
  established_ = true;
  return Write(std::exchange(held_, {})) ? std::expected<bool, std::string>(true)
                                         : std::unexpected("TLS failed on its first write");
}

TlsPeer TlsStream::peer() const {
  const X509* certificate = SSL_get0_peer_certificate(ssl_);
  TlsPeer peer{.version = SSL_get_version(ssl_), .cipher = SSL_get_cipher_name(ssl_)};
  if (certificate == nullptr) return peer;
  peer.subject = DistinguishedName(X509_get_subject_name(certificate));
  peer.issuer = DistinguishedName(X509_get_issuer_name(certificate));
  TlsContext::Fingerprint digest{};
  X509_digest(certificate, EVP_sha256(), digest.data(), nullptr);
  peer.fingerprint = fmt::format("{:02X}", fmt::join(digest, ":"));
  return peer;
}

std::expected<size_t, std::string> TlsStream::Read(std::span<uint8_t> into) {
  size_t total = 0;
  while (total < into.size()) {
    size_t count = 0;
    ERR_clear_error();
    if (SSL_read_ex(ssl_, into.data() + total, into.size() - total, &count) == 1) {
      total += count;
      continue;
    }
    const int error = SSL_get_error(ssl_, 0);
    if (error == SSL_ERROR_WANT_READ) break;
    if (failure_.empty()) {
      failure_ = error == SSL_ERROR_ZERO_RETURN ? "the peer closed the connection"
                                                : "TLS failed: " + TakeTlsError();
    }
    break;
  }
  // What came before the failure, such as the peer's Close message, is delivered first.
  if (total == 0 && !failure_.empty()) return std::unexpected(failure_);
  return total;
}

std::expected<void, std::string> TlsStream::Write(std::span<const uint8_t> bytes) {
  if (!established_) {
    held_.insert(held_.end(), bytes.begin(), bytes.end());
    return {};
  }
  size_t count = 0;
  ERR_clear_error();
  if (bytes.empty() || SSL_write_ex(ssl_, bytes.data(), bytes.size(), &count) == 1) return {};
  return std::unexpected("TLS failed: " + TakeTlsError());
}

void TlsStream::Shutdown() {
  if (established_) SSL_shutdown(ssl_);
  ERR_clear_error();
}

}  // namespace pcep
