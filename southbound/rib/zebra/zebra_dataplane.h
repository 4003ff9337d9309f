// The data plane that installs SR-MPLS policies in FRR's zebra, in the place of pathd. zebra steers
// coloured routes into them, and passes them on to the kernel and to FPM.
//
//   RIB's paths -> ZebraDataplane -> Installer -> Outbox (zapi.h) -> Connection -> zebra
//   RIB's news  <- ZebraDataplane <- Installer <- messages        <- Connection <- zebra
//
// The Installer draws on:
//
//   first_labels     probes that tell which first labels zebra resolves
//   kernel_labels    those labels' next hops, from the kernel's MPLS table
//   label_manager    reserves binding labels
//   fallbacks        keeps routes off dead links while a policy is down
//   state_file       what the next start must know
//
// This class owns the sockets and timers, and says what zebra cannot do. Read installer.h next;
// docs/zebra.md is the manual.
#pragma once

#include <chrono>
#include <memory>
#include <optional>

#include "southbound/rib/kernel/mirror.h"
#include "southbound/rib/policy/dataplane.h"
#include "southbound/rib/zebra/connection.h"
#include "southbound/rib/zebra/installer.h"

namespace pcc::rib::zebra {

struct Timers {
  // As in Connection::Options.
  std::chrono::milliseconds handshake_patience = std::chrono::seconds(5);
  std::chrono::milliseconds handshake_limit = std::chrono::seconds(30);
  // When an unanswered SET draws a barrier, and an unanswered barrier a warning.
  std::chrono::milliseconds late{100};
  std::chrono::seconds silent{10};
  // Between calls of Review(), and of LookForPathd().
  std::chrono::seconds review{10};
  std::chrono::seconds pathd{1};
};

class ZebraDataplane final : public Dataplane, Connection::Listener, Mirror::Listener {
 public:
  ZebraDataplane(event_base* base, const Timers& timers) : base_(base), timers_(timers) {}
  // Also follows the kernel's MPLS table.
  static std::expected<std::unique_ptr<Dataplane>, std::string> Open(event_base* base);

  std::expected<void, std::string> Configure(const Settings& settings) override;
  void EndLoad() override { installer_->EndLoad(); }
  void Narrow(v1::Capabilities& capabilities) override;

  Standing Reach(PolicyRef policy, const Sid& sid) override;
  void Rewatch(PolicyId policy) override { installer_->Rewatch(policy); }
  bool CanBind(const Sid& sid) const override;

  bool forwards() const override { return true; }
  bool can_drop() const override { return false; }
  Standing Program(PolicyRef policy, const Forwarding& forwarding) override;
  Standing StandingOf(PolicyId policy) const override;
  void Describe(PolicyId policy, v1::ForwardingState& state) const override;
  void Forget(PolicyRef policy) override { installer_->Forget(policy.id); }
  bool Work() override;

  std::optional<std::chrono::milliseconds> hold() const override { return hold_; }
  void EndHold() override;

  // Another daemon's route for a label in the kernel is now this.
  void NoteKernelLabel(Label label, std::vector<Hop> hops);
  // Timers call these.
  void Review();
  void LookForPathd();

 private:
  void OnReady(bool mpls) override;
  void OnMessage(const Message& message) override;
  void OnAway(const std::string& reason) override;
  void OnRefused(const std::string& reason) override { TellFatal(reason); }
  void OnLabel(Label label) override;

  std::expected<void, std::string> Start(const v1::RibFile& file);
  void ChaseUp();
  void OnSilent();

  event_base* base_;
  const Timers timers_;
  v1::RibFile::Zebra settings_;
  std::optional<std::chrono::milliseconds> hold_;
  // Why zebra cannot be used; empty while it can be, or during the first handshake.
  std::string away_;
  bool mpls_ = true;
  bool beside_pathd_ = false;
  // The warnings that have been given since the latest load.
  struct {
    bool capabilities = false;
    bool explicit_null = false;
  } warned_;

  Outbox out_;
  Requests requests_{out_};
  KernelLabels kernel_;
  Marks linux_marks_;
  std::unique_ptr<Mirror> mirror_;
  // The installer's news, which is passed on to the RIB at the end of Work().
  News heard_;
  // These three are made when the first RIB file is loaded.
  std::optional<StateFile> state_;
  std::optional<Installer> installer_;
  std::optional<Connection> connection_;

  // Requests::sent() when `late_` was started.
  uint64_t sent_before_ = 0;
  runtime::Event late_{base_, [this] { ChaseUp(); }};
  runtime::Event silent_{base_, [this] { OnSilent(); }};
  runtime::Event review_{base_, [this] { Review(); }};
  runtime::Event pathd_check_{base_, [this] { LookForPathd(); }};
};

}  // namespace pcc::rib::zebra
