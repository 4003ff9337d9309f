#include "southbound/rib/zebra/handshake.h"

#include <fmt/format.h>

namespace pcc::rib::zebra {
namespace {

// ERROR is known by its body too, since its number is the one that moves most. Nothing else that
// zebra sends unasked has four bytes.
bool IsError(const Frame& frame, const Release& release) {
  return frame.command == release.error || frame.body.size() == 4;
}

}  // namespace

Handshake::Handshake(const Release* named, Outbox& out)
    : named_(named), out_(out), step_(named != nullptr ? Step::kHello : Step::kOlderHello) {
  out_.Speak(named != nullptr ? *named : Releases().front());
  out_.Hello();
}

std::expected<void, std::string> Handshake::OnFrame(const Frame& frame) {
  Release release = out_.release();
  switch (step_) {
    case Step::kOlderHello:
      if (IsError(frame, release) || frame.command == Releases().back().error) {
        answered_ = true;
        step_ = Step::kHello;
        out_.Speak(Releases().back());
        out_.Hello();
        return {};
      }
      return OnHelloAnswer(frame);
    case Step::kHello:
      return OnHelloAnswer(frame);
    case Step::kError:
      if (!IsError(frame, release)) return {};
      if (named_ == nullptr && frame.command != release.error) {
        return Refusal(fmt::format("its CAPABILITIES are those of {}, but its ERROR is command {}",
                                   release.Name(), frame.command));
      }
      release.error = frame.command;
      out_.Speak(release);
      out_.ConnectLabels();
      step_ = Step::kLabels;
      return {};
    case Step::kLabels:
      if (frame.command != release.labels_connect) return {};
      // | client type (1) | instance (2) | result (1) |
      if (frame.body.size() != 4 || frame.body[0] != release.client_type || frame.body[3] != 0) {
        return Refusal("its label manager did not accept the connection");
      }
      step_ = Step::kDone;
      return {};
    case Step::kDone:
      break;
  }
  return {};
}

std::expected<void, std::string> Handshake::OnHelloAnswer(const Frame& frame) {
  if (frame.command != out_.release().capabilities()) {
    // Not refused at once: the ERROR may be left from a request of an earlier process.
    answered_ |= IsError(frame, out_.release());
    return {};
  }
  answered_ = true;
  const Release* release =
      named_ != nullptr ? named_ : ReleaseOfCapabilities(frame.command, frame.body.size());
  if (release == nullptr || frame.body.size() <= release->mpls_offset) {
    return Refusal(fmt::format("its CAPABILITIES are command {} with {} bytes", frame.command,
                               frame.body.size()));
  }
  mpls_ = frame.body[release->mpls_offset] != 0;
  out_.Speak(*release);
  out_.Barrier();
  step_ = Step::kError;
  return {};
}

std::optional<std::string> Handshake::WhyStuck() const {
  if (!answered_ || done()) return std::nullopt;
  return Refusal(step_ == Step::kError    ? "it sent no ERROR for an unknown command"
                 : step_ == Step::kLabels ? "its label manager did not answer"
                                          : "it sent no CAPABILITIES")
      .error();
}

std::unexpected<std::string> Handshake::Refusal(const std::string& symptom) const {
  if (named_ != nullptr) {
    return std::unexpected(
        fmt::format("zebra is not FRR {}, which zebra.release names: {}", named_->Name(), symptom));
  }
  return std::unexpected(
      fmt::format("zebra is of no known FRR release: {}. If it has the command numbers of a known "
                  "release, name that in zebra.release",
                  symptom));
}

}  // namespace pcc::rib::zebra
