#include "southbound/runtime/channel.h"

#include <grpcpp/create_channel.h>
#include <grpcpp/security/credentials.h>

#include <cerrno>
#include <fstream>
#include <sstream>
#include <system_error>

#include "pcep/wire/text.h"

namespace pcc::runtime {
namespace {

std::expected<std::shared_ptr<grpc::ChannelCredentials>, std::string> CredentialsFor(
    const ChannelOptions& options) {
  if (options.ca_file.empty()) return grpc::InsecureChannelCredentials();
  grpc::SslCredentialsOptions tls;
  for (const auto& [path, pem] : {std::pair{options.ca_file, &tls.pem_root_certs},
                                  {options.certificate_file, &tls.pem_cert_chain},
                                  {options.key_file, &tls.pem_private_key}}) {
    if (path.empty()) continue;
    const std::ifstream file(path);
    std::string cause = file ? "" : std::generic_category().message(errno);
    *pem = (std::ostringstream() << file.rdbuf()).str();
    if (cause.empty() && !pem->contains("-----BEGIN ")) cause = "it is not a PEM file";
    if (!cause.empty()) {
      return std::unexpected(std::string("cannot read ").append(path).append(": ").append(cause));
    }
  }
  return grpc::SslCredentials(tls);
}

// gRPC reads a target as a URI, and a bare path as a host name.
std::string UriOf(const ChannelOptions& options) {
  const std::string& target = options.target;
  if (!options.is_unix()) return target;
  const size_t scheme = target.starts_with("unix:///") ? 7 : target.starts_with("unix:") ? 5 : 0;
  std::string uri = "unix:";
  for (const uint8_t c : target.substr(scheme)) uri += "%" + pcep::ToHex({&c, 1});
  return uri;
}

}  // namespace

std::expected<std::shared_ptr<grpc::Channel>, std::string> OpenChannel(
    const ChannelOptions& options, grpc::ChannelArguments arguments) {
  const auto credentials = CredentialsFor(options);
  if (!credentials) return std::unexpected(credentials.error());
  arguments.SetInt(GRPC_ARG_ENABLE_HTTP_PROXY, 0);
  if (!options.server_name.empty()) arguments.SetSslTargetNameOverride(options.server_name);
  return grpc::CreateCustomChannel(UriOf(options), *credentials, arguments);
}

}  // namespace pcc::runtime
