#include "agent/daemon/metrics_server.h"

#include <event2/event.h>
#include <fmt/format.h>
#include <sys/socket.h>
#include <unistd.h>

#include <array>
#include <cerrno>
#include <string_view>
#include <utility>

namespace pcc::daemon {
namespace {

constexpr size_t kMaxHttpRequestBytes = 8192;

std::string HttpResponse(std::string_view status, std::string_view body) {
  return fmt::format(
      "HTTP/1.1 {}\r\nContent-Type: text/plain; version=0.0.4; charset=utf-8\r\n"
      "Content-Length: {}\r\nAllow: GET\r\nConnection: close\r\n\r\n{}",
      status, body.size(), body);
}

// Empty until the request is whole.
std::string HttpAnswer(std::string_view request, const std::function<std::string()>& page) {
  if (!request.contains("\n\r\n") && !request.contains("\n\n")) {
    if (request.size() < kMaxHttpRequestBytes) return "";
    return HttpResponse("431 Request Header Fields Too Large", "The limit is 8 KiB.\n");
  }
  if (!request.starts_with("GET ")) return HttpResponse("405 Method Not Allowed", "");
  std::string_view target = request.substr(4, request.find_first_of(" ?\r\n", 4) - 4);
  // RFC 9112 section 3.2.2: a server must take a whole URL too.
  if (target.starts_with("http://"))
    target.remove_prefix(std::min(target.size(), target.find('/', 7)));
  if (target != "/metrics") return HttpResponse("404 Not Found", "Try /metrics.\n");
  return HttpResponse("200 OK", page());
}

}  // namespace

// One connection: it reads a request, writes the answer and hangs up.
class MetricsServer::Exchange {
 public:
  Exchange(event_base* loop, int socket, const Options& options)
      : socket_(socket),
        options_(options),
        readable_(loop, socket, EV_READ | EV_PERSIST, [this] { Read(); }),
        writable_(loop, socket, EV_WRITE, [this] { Write(); }),
        expiry_(loop, [this] { End(); }) {
    readable_.Add();
    expiry_.After(options.lifetime);
  }
  ~Exchange() { End(); }

  bool ended() const { return socket_ < 0; }

 private:
  void Read() {
    std::array<char, kMaxHttpRequestBytes> block{};
    const ssize_t size = recv(socket_, block.data(), block.size() - request_.size(), 0);
    if (size < 0 && (errno == EAGAIN || errno == EINTR)) return;
    if (size <= 0) return End();
    request_.append(block.data(), size);
    unsent_ = HttpAnswer(request_, options_.page);
    if (unsent_.empty()) return;
    readable_.Cancel();
    Write();
  }

  void Write() {
    const ssize_t sent = send(socket_, unsent_.data(), unsent_.size(), MSG_NOSIGNAL);
    if (sent < 0 && errno != EAGAIN && errno != EINTR) return End();
    if (sent > 0) unsent_.erase(0, sent);
    unsent_.empty() ? End() : writable_.Add();
  }

  void End() {
    if (ended()) return;
    for (runtime::Event* event : {&readable_, &writable_, &expiry_}) event->Cancel();
    close(std::exchange(socket_, -1));
  }

  int socket_;
  const Options& options_;
  runtime::Event readable_;
  runtime::Event writable_;
  runtime::Event expiry_;
  std::string request_;
  std::string unsent_;
};

std::expected<std::unique_ptr<MetricsServer>, std::string> MetricsServer::Start(
    event_base* loop, const southbound::Endpoint& endpoint, Options options) {
  const auto listener = southbound::ListenOnTcp(endpoint);
  if (listener) return std::make_unique<MetricsServer>(loop, *listener, std::move(options));
  return std::unexpected("cannot serve metrics on " + endpoint.ToString() + ": " +
                         listener.error());
}

MetricsServer::MetricsServer(event_base* loop, int listener, Options options)
    : loop_(loop),
      options_(std::move(options)),
      acceptor_(loop, listener, [this](int socket) { Accept(socket); }) {}

MetricsServer::~MetricsServer() = default;

void MetricsServer::Accept(int socket) {
  exchanges_.remove_if([](const Exchange& exchange) { return exchange.ended(); });
  if (exchanges_.size() >= options_.max_connections) exchanges_.pop_front();
  exchanges_.emplace_back(loop_, socket, options_);
}

}  // namespace pcc::daemon
