#include "southbound/tls_credentials.h"

#include <utility>

namespace pcc::southbound {

void TlsCredentials::Replace(const Credentials& credentials) {
  const std::lock_guard lock(mutex_);
  credentials_ = credentials;
  changed_ = true;
}

int TlsCredentials::AddPortToServer(const std::string& address, grpc_server* server) {
  grpc_server_credentials* const credentials = grpc_ssl_server_credentials_create_with_options(
      grpc_ssl_server_credentials_create_options_using_config_fetcher(
          GRPC_SSL_REQUEST_AND_REQUIRE_CLIENT_CERTIFICATE_AND_VERIFY, Fetch, this));
  const int port = grpc_server_add_http2_port(server, address.c_str(), credentials);
  grpc_server_credentials_release(credentials);
  return port;
}

grpc_ssl_certificate_config_reload_status TlsCredentials::Fetch(
    void* self, grpc_ssl_server_certificate_config** config) {
  auto& tls = *static_cast<TlsCredentials*>(self);
  const std::lock_guard lock(tls.mutex_);
  if (!std::exchange(tls.changed_, false)) return GRPC_SSL_CERTIFICATE_CONFIG_RELOAD_UNCHANGED;
  const grpc_ssl_pem_key_cert_pair pair{tls.credentials_.key.c_str(),
                                        tls.credentials_.certificate.c_str()};
  *config =
      grpc_ssl_server_certificate_config_create(tls.credentials_.authorities.c_str(), &pair, 1);
  return GRPC_SSL_CERTIFICATE_CONFIG_RELOAD_NEW;
}

}  // namespace pcc::southbound
