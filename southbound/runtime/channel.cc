#include "southbound/runtime/channel.h"

#include <absl/synchronization/mutex.h>
#include <fcntl.h>
#include <grpc/grpc.h>
#include <grpcpp/create_channel.h>
#include <grpcpp/create_channel_posix.h>
#include <grpcpp/security/credentials.h>
#include <openssl/err.h>
#include <openssl/pem.h>
#include <sys/socket.h>
#include <sys/un.h>
#include <unistd.h>

#include <cerrno>
#include <fstream>
#include <sstream>
#include <system_error>

#include "pcep/wire/text.h"

namespace pcc::runtime {
namespace {

// gRPC has no switch to let a chain end at an issuing authority, but OpenSSL ends one at any
// certificate that is marked as trusted for the purpose.
std::string MarkTrusted(const std::string& authorities) {
  using Bio = std::unique_ptr<BIO, decltype(&BIO_free)>;
  const Bio in(BIO_new_mem_buf(authorities.data(), static_cast<int>(authorities.size())), BIO_free);
  const Bio out(BIO_new(BIO_s_mem()), BIO_free);
  while (X509* authority = PEM_read_bio_X509_AUX(in.get(), nullptr, nullptr, nullptr)) {
    X509_add1_trust_object(authority, OBJ_nid2obj(NID_server_auth));
    PEM_write_bio_X509_AUX(out.get(), authority);
    X509_free(authority);
  }
  ERR_clear_error();
  char* text = nullptr;
  const auto size = BIO_get_mem_data(out.get(), &text);
  // Given no authority at all, gRPC would trust the system's.
  return size > 0 ? std::string(text, size) : authorities;
}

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
  tls.pem_root_certs = MarkTrusted(tls.pem_root_certs);
  return grpc::SslCredentials(tls);
}

std::string PathOf(const std::string& target) {
  return target.substr(target.starts_with("unix:///") ? 7 : target.starts_with("unix:") ? 5 : 0);
}

// gRPC reads a target as a URI, and a bare path as a host name.
std::string UriOf(const ChannelOptions& options) {
  if (!options.is_unix()) return options.target;
  std::string uri = "unix:";
  for (const uint8_t c : PathOf(options.target)) uri += "%" + pcep::ToHex({&c, 1});
  return uri;
}

}  // namespace

void StartGrpc() {
  // Debian's Abseil checks the order of every lock that gRPC takes, unless told not to.
  absl::SetMutexDeadlockDetectionMode(absl::OnDeadlockCycle::kIgnore);
  // It is never shut down, which can take ten seconds once a write has had to wait for room.
  grpc_init();
}

std::expected<std::shared_ptr<grpc::Channel>, std::string> OpenChannel(
    const ChannelOptions& options, grpc::ChannelArguments arguments) {
  const auto credentials = CredentialsFor(options);
  if (!credentials) return std::unexpected(credentials.error());
  arguments.SetInt(GRPC_ARG_ENABLE_HTTP_PROXY, 0);
  if (!options.server_name.empty()) arguments.SetSslTargetNameOverride(options.server_name);
  return grpc::CreateCustomChannel(UriOf(options), *credentials, arguments);
}

std::expected<DialledChannel, std::string> DialChannel(const ChannelOptions& options,
                                                       const grpc::ChannelArguments& arguments) {
  const std::string path = PathOf(options.target);
  sockaddr_un address{.sun_family = AF_UNIX};
  if (path.size() >= sizeof address.sun_path) return std::unexpected("the path is too long");
  path.copy(address.sun_path, path.size());
  const int connection = socket(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC | SOCK_NONBLOCK, 0);
  const bool connected =
      connection >= 0 &&
      connect(connection, reinterpret_cast<sockaddr*>(&address), sizeof address) == 0;
  const int duplicate = connected ? fcntl(connection, F_DUPFD_CLOEXEC, 0) : -1;
  if (duplicate < 0) {
    const std::string cause = std::generic_category().message(errno);
    if (connection >= 0) close(connection);
    return std::unexpected(cause);
  }
  return DialledChannel{grpc::CreateCustomInsecureChannelFromFd("localhost", connection, arguments),
                        duplicate};
}

}  // namespace pcc::runtime
