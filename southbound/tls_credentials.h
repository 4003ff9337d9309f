// Private to the server.
#pragma once

#include <grpc/grpc_security.h>
#include <grpcpp/security/server_credentials.h>

#include <mutex>

#include "southbound/credentials.h"

namespace pcc::southbound {

// Mutual TLS whose certificates can be replaced while the server runs. gRPC's own reloading watches
// files, which would poll and could pick up half of a change.
class TlsCredentials final : public grpc::ServerCredentials {
 public:
  explicit TlsCredentials(Credentials credentials) : credentials_(std::move(credentials)) {}

  void Replace(const Credentials& credentials);

  void SetAuthMetadataProcessor(const std::shared_ptr<grpc::AuthMetadataProcessor>&) override {}

 private:
  int AddPortToServer(const std::string& address, grpc_server* server) override;
  // gRPC calls this before each handshake.
  static grpc_ssl_certificate_config_reload_status Fetch(
      void* self, grpc_ssl_server_certificate_config** config);

  std::mutex mutex_;
  Credentials credentials_;
  bool changed_ = true;
};

}  // namespace pcc::southbound
