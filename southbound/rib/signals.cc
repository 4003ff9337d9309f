#include "southbound/rib/signals.h"

#include <event2/event.h>
#include <fmt/format.h>
#include <sys/signalfd.h>
#include <unistd.h>

#include <cerrno>
#include <csignal>
#include <cstring>

namespace pcc::rib {
namespace {

constexpr int kReceived = SIGWINCH;
constexpr int kEnded = SIGURG;
constexpr int kSecondsToReceive = 10;

sigset_t Block(std::initializer_list<int> numbers) {
  sigset_t set;
  sigemptyset(&set);
  for (const int number : numbers) sigaddset(&set, number);
  pthread_sigmask(SIG_BLOCK, &set, nullptr);
  return set;
}

int OpenSignals() {
  std::signal(SIGPIPE, SIG_IGN);
  const sigset_t handled = Block({SIGHUP, SIGINT, SIGTERM});
  return signalfd(-1, &handled, SFD_CLOEXEC | SFD_NONBLOCK);
}

int Fail(pid_t daemon, std::string_view reason) {
  fmt::print(stderr, "pcc-rib: process {}: {}\n", daemon, reason);
  return 1;
}

}  // namespace

Signals::Signals(event_base* loop, std::function<void()> on_stop,
                 std::function<void(std::optional<pid_t>)> on_reload)
    : on_stop_(std::move(on_stop)),
      on_reload_(std::move(on_reload)),
      descriptor_(OpenSignals()),
      readable_(loop, descriptor_, EV_READ | EV_PERSIST, [this] { Read(); }) {
  if (usable()) readable_.Add();
}

Signals::~Signals() {
  readable_.Cancel();
  if (usable()) close(descriptor_);
}

void Signals::Read() {
  signalfd_siginfo signal{};
  if (read(descriptor_, &signal, sizeof signal) <= 0) return;
  if (signal.ssi_signo != SIGHUP) return on_stop_();
  if (signal.ssi_code != SI_QUEUE) return on_reload_(std::nullopt);
  const auto sender = static_cast<pid_t>(signal.ssi_pid);
  sigqueue(sender, kReceived, {});
  on_reload_(sender);
}

void AnswerReload(pid_t sender, bool loaded) { sigqueue(sender, kEnded, {.sival_int = loaded}); }

int RequestReload(pid_t daemon) {
  const sigset_t answers = Block({kReceived, kEnded});
  if (sigqueue(daemon, SIGHUP, {}) != 0) return Fail(daemon, std::strerror(errno));
  bool received = false;
  for (int seconds = 0; received || seconds < kSecondsToReceive; ++seconds) {
    constexpr timespec kSecond{.tv_sec = 1};
    siginfo_t answer{};
    const int number = sigtimedwait(&answers, &answer, &kSecond);
    if (number < 0 && kill(daemon, 0) != 0) return Fail(daemon, "it ended during the reload");
    if (number < 0 || answer.si_pid != daemon) continue;
    received = true;
    if (number != kEnded) continue;
    if (answer.si_value.sival_int != 0) return 0;
    return Fail(daemon, "the reload was refused, and nothing has changed; its log says why");
  }
  return Fail(daemon, "it does not answer; if it predates an upgrade, see its log and restart it");
}

}  // namespace pcc::rib
