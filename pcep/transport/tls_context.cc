#include "pcep/transport/tls_context.h"

#include <fmt/format.h>
#include <fmt/ranges.h>
#include <openssl/err.h>
#include <openssl/pem.h>
#include <openssl/ssl.h>
#include <openssl/x509v3.h>

#include <algorithm>
#include <new>
#include <system_error>

namespace pcep {
namespace {

// For TLS 1.2: forward secrecy and authenticated encryption, which covers the suites that RFC 8253
// 3.4 requires. Every TLS 1.3 suite has both.
constexpr char kTls12Ciphers[] = "ECDHE+AESGCM:ECDHE+CHACHA20";

bool IsAddressLiteral(const std::string& name) {
  ASN1_OCTET_STRING* address = a2i_IPADDRESS(name.c_str());
  const bool parsed = address != nullptr;
  ASN1_OCTET_STRING_free(address);
  return parsed;
}

bool HasAddressAltName(X509* certificate) {
  auto* names = static_cast<GENERAL_NAMES*>(
      X509_get_ext_d2i(certificate, NID_subject_alt_name, nullptr, nullptr));
  bool found = false;
  for (int i = 0; i < sk_GENERAL_NAME_num(names); ++i) {
    found = found || sk_GENERAL_NAME_value(names, i)->type == GEN_IPADD;
  }
  GENERAL_NAMES_free(names);
  return found;
}

// RFC 8253 3.4: the common name counts only where there is no alternative name of the same kind.
bool CarriesName(X509* certificate, const std::string& name, bool is_address) {
  if (!is_address) {
    return X509_check_host(certificate, name.data(), name.size(),
                           X509_CHECK_FLAG_NO_PARTIAL_WILDCARDS, nullptr) == 1;
  }
  if (HasAddressAltName(certificate)) return X509_check_ip_asc(certificate, name.c_str(), 0) == 1;
  std::array<char, 256> common_name{};
  const int length = X509_NAME_get_text_by_NID(X509_get_subject_name(certificate), NID_commonName,
                                               common_name.data(), common_name.size());
  return length > 0 && std::string_view(common_name.data(), length) == name;
}

std::unexpected<std::string> CannotLoad(std::string_view what, const std::string& file) {
  return std::unexpected(fmt::format("cannot load the TLS {} {}: {}", what, file, TakeTlsError()));
}

// Unlike OpenSSL's own loader, this takes no certificate from the file, which would be trusted.
bool LoadRevocations(X509_STORE* store, const std::string& file) {
  X509_LOOKUP* lookup = X509_STORE_add_lookup(store, X509_LOOKUP_file());
  return lookup != nullptr && X509_load_crl_file(lookup, file.c_str(), X509_FILETYPE_PEM) > 0 &&
         X509_STORE_set_flags(store, X509_V_FLAG_CRL_CHECK | X509_V_FLAG_CRL_CHECK_ALL) == 1;
}

// OpenSSL reports each fault of a chain here, and goes on if it is pardoned.
int PardonChainFault(int sound, X509_STORE_CTX* store) {
  if (sound == 1) return 1;
  const int fault = X509_STORE_CTX_get_error(store);
  if (fault == X509_V_ERR_UNABLE_TO_GET_ISSUER_CERT) {
    // The chain has reached a trusted authority that is no root. With this flag set from the start
    // it would stop at the first trusted one, and miss that a root had revoked it.
    X509_STORE_CTX_set_flags(store, X509_V_FLAG_PARTIAL_CHAIN);
  } else if (fault != X509_V_ERR_UNABLE_TO_GET_CRL || X509_STORE_CTX_get_error_depth(store) == 0) {
    // Only the peer's own certificate must have a list; an authority is checked if it has one.
    return 0;
  }
  X509_STORE_CTX_set_error(store, X509_V_OK);
  return 1;
}

int SelectHttp2(SSL* /*session*/, const uint8_t** chosen, uint8_t* size, const uint8_t* offered,
                unsigned offered_size, void* /*argument*/) {
  static constexpr uint8_t kHttp2[] = {2, 'h', '2'};
  uint8_t* common = nullptr;
  if (SSL_select_next_proto(&common, size, kHttp2, sizeof kHttp2, offered, offered_size) !=
      OPENSSL_NPN_NEGOTIATED) {
    return SSL_TLSEXT_ERR_NOACK;
  }
  *chosen = common;
  return SSL_TLSEXT_ERR_OK;
}

}  // namespace

std::string TakeTlsError() {
  const auto code = ERR_get_error();
  ERR_clear_error();
  if (ERR_SYSTEM_ERROR(code)) return std::generic_category().message(ERR_GET_REASON(code));
  const char* reason = ERR_reason_error_string(code);
  return code != 0 && reason != nullptr ? reason : "no reason given";
}

TlsContext::TlsContext(const TlsConfig& config, TlsRole role)
    : role_(role),
      has_authorities_(!config.ca_file.empty()),
      peer_name_(config.peer_name),
      peer_is_address_(IsAddressLiteral(config.peer_name)),
      context_(SSL_CTX_new(TLS_method())) {
  if (context_ == nullptr) throw std::bad_alloc();
  SSL_CTX_set_min_proto_version(
      context_, std::max<int>(TLS1_2_VERSION, SSL_CTX_get_min_proto_version(context_)));
  SSL_CTX_set_cipher_list(context_, kTls12Ciphers);
  SSL_CTX_set_options(context_, SSL_OP_NO_TICKET | SSL_OP_NO_RENEGOTIATION);
  SSL_CTX_set_session_cache_mode(context_, SSL_SESS_CACHE_OFF);
  SSL_CTX_set_num_tickets(context_, 0);
  SSL_CTX_set_max_early_data(context_, 0);  // RFC 9916
  SSL_CTX_set_verify(context_, SSL_VERIFY_PEER | SSL_VERIFY_FAIL_IF_NO_PEER_CERT, nullptr);
  SSL_CTX_set_cert_verify_callback(context_, &TlsContext::Verify, this);
  if (config.http2) SSL_CTX_set_alpn_select_cb(context_, SelectHttp2, nullptr);
  // A daemon must not ask its terminal for a pass phrase.
  SSL_CTX_set_default_passwd_cb(context_, [](char*, int, int, void*) { return -1; });
}

TlsContext::~TlsContext() { SSL_CTX_free(context_); }

std::expected<std::shared_ptr<const TlsContext>, std::string> TlsContext::Load(
    const TlsConfig& config, TlsRole role) {
  if (config.certificate_file.empty() || config.key_file.empty()) {
    return std::unexpected("TLS needs a certificate and its key, since both ends authenticate");
  }
  if (config.ca_file.empty() && config.fingerprints.empty()) {
    return std::unexpected("TLS needs a CA file or a fingerprint by which to trust the peer");
  }
  if (config.ca_file.empty() && !config.crl_file.empty()) {
    return std::unexpected("a CRL file needs a CA file, with the authority that signed it");
  }
  std::shared_ptr<TlsContext> self(new TlsContext(config, role));
  for (const std::string& text : config.fingerprints) {
    Fingerprint& digest = self->fingerprints_.emplace_back();
    size_t size = 0;
    if (OPENSSL_hexstr2buf_ex(digest.data(), digest.size(), &size, text.c_str(), ':') != 1 ||
        size != digest.size()) {
      return std::unexpected(
          fmt::format("the TLS fingerprint {:?} is not a SHA-256 digest of 64 hex digits", text));
    }
  }

  ERR_clear_error();
  SSL_CTX* context = self->context_;
  if (SSL_CTX_use_certificate_chain_file(context, config.certificate_file.c_str()) != 1) {
    return CannotLoad("certificate", config.certificate_file);
  }
  if (SSL_CTX_use_PrivateKey_file(context, config.key_file.c_str(), SSL_FILETYPE_PEM) != 1 ||
      SSL_CTX_check_private_key(context) != 1) {
    return std::unexpected(fmt::format(
        "cannot load the TLS key {}: {} (expected the unencrypted PEM key of certificate {})",
        config.key_file, TakeTlsError(), config.certificate_file));
  }
  if (self->has_authorities_) {
    if (SSL_CTX_load_verify_file(context, config.ca_file.c_str()) != 1) {
      return CannotLoad("CA file", config.ca_file);
    }
    if (role == TlsRole::kServer) {
      SSL_CTX_set_client_CA_list(context, SSL_load_client_CA_file(config.ca_file.c_str()));
    }
  }
  if (!config.crl_file.empty() &&
      !LoadRevocations(SSL_CTX_get_cert_store(context), config.crl_file)) {
    return CannotLoad("CRL file", config.crl_file);
  }
  return self;
}

int TlsContext::Verify(X509_STORE_CTX* store, void* self) {
  std::string refusal = static_cast<const TlsContext*>(self)->Refusal(store);
  if (refusal.empty()) return 1;
  if (X509_STORE_CTX_get_error(store) == X509_V_OK) {
    X509_STORE_CTX_set_error(store, X509_V_ERR_CERT_REJECTED);
  }
  const auto* ssl =
      static_cast<SSL*>(X509_STORE_CTX_get_ex_data(store, SSL_get_ex_data_X509_STORE_CTX_idx()));
  *static_cast<std::string*>(SSL_get_app_data(ssl)) = std::move(refusal);
  return 0;
}

std::string TlsContext::Refusal(X509_STORE_CTX* store) const {
  X509* certificate = X509_STORE_CTX_get0_cert(store);
  X509_STORE_CTX_set_verify_cb(store, PardonChainFault);
  if (has_authorities_ && X509_verify_cert(store) != 1) {
    return fmt::format("the peer's certificate is not trusted: {}",
                       X509_verify_cert_error_string(X509_STORE_CTX_get_error(store)));
  }
  if (!fingerprints_.empty()) {
    Fingerprint digest{};
    if (X509_digest(certificate, EVP_sha256(), digest.data(), nullptr) != 1 ||
        std::ranges::find(fingerprints_, digest) == fingerprints_.end()) {
      return fmt::format("the peer's certificate has the fingerprint {:02X}, which is not listed",
                         fmt::join(digest, ":"));
    }
  }
  if (!peer_name_.empty() && !CarriesName(certificate, peer_name_, peer_is_address_)) {
    return fmt::format("the peer's certificate does not carry the name {}", peer_name_);
  }
  return {};
}

}  // namespace pcep
