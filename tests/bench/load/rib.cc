#include "tests/bench/load/rib.h"

#include <random>
#include <vector>

#include "tests/bench/load/rib_stream.h"

namespace bench {
namespace {

namespace v1 = pcc::v1;

constexpr uint32_t kSnapshotBatch = 1000;

void SetMsd(uint32_t msd, v1::Capabilities& capabilities) {
  capabilities.mutable_sr_mpls()->set_msd(msd);
  capabilities.set_pce_initiated(true);
}

void PutPolicy(uint32_t policy, uint32_t label, v1::Changes& changes) {
  v1::Lsp& lsp = *changes.add_changes()->mutable_put();
  lsp.set_name(PolicyName(policy) + "/CP");
  lsp.set_setup_type(v1::SETUP_TYPE_SR_MPLS);
  lsp.set_endpoint(pcep::Address::FromIpv4(kFirstEndpoint + policy).ToString());
  lsp.set_color(1);
  lsp.set_delegate(true);
  lsp.mutable_candidate_path()->set_policy_name(PolicyName(policy));
  lsp.mutable_candidate_path()->set_name("CP");
  lsp.mutable_state()->set_oper(v1::OPER_STATE_ACTIVE);
  v1::Path& path = *lsp.mutable_state()->add_paths();
  for (const uint32_t shared : kSharedLabels) path.add_segments()->set_label(shared);
  path.add_segments()->set_label(label);
}

}  // namespace

Rib::Rib(const std::string& target) : stream_(std::make_unique<RibStream>(target)) {}
Rib::~Rib() = default;

void Rib::AwaitAck(uint64_t batch) {
  while (true) {
    const v1::Ack& ack = stream_->Read().ack();
    if (!ack.rejections().empty()) Fail("the agent rejected {}", ack.ShortDebugString());
    if (ack.batch() == batch) return;
  }
}

Figures Rib::Snapshot(uint32_t policies) {
  policies_ = policies;
  std::vector<v1::RibMessage> messages(1);
  v1::Hello& hello = *messages.front().mutable_hello();
  hello.set_client_name("bench");
  hello.mutable_router()->set_ipv4(pcep::Address::FromIpv4(kHeadend).ToString());
  SetMsd(10, *hello.mutable_capabilities());
  const auto begin_batch = [&] {
    messages.emplace_back().mutable_changes()->set_batch(++last_batch_);
  };
  for (uint32_t policy = 0; policy < policies; ++policy) {
    if (policy % kSnapshotBatch == 0) begin_batch();
    PutPolicy(policy, OwnLabel(policy), *messages.back().mutable_changes());
  }
  messages.emplace_back().mutable_snapshot_end();
  begin_batch();

  const Clock::time_point start = Clock::now();
  for (const v1::RibMessage& message : messages) stream_->Write(message);
  AwaitAck(last_batch_);
  return {{"seconds", Seconds(Clock::now() - start)}};
}

Figures Rib::ChangeLabels(Pce& pce, uint32_t count) {
  Samples times;
  std::mt19937 random(last_batch_);
  for (uint32_t n = 0; n < count; ++n) {
    const uint32_t policy = random() % policies_;
    const uint32_t label = NextLabel(pce.LabelOf(policy));
    v1::RibMessage message;
    message.mutable_changes()->set_batch(++last_batch_);
    PutPolicy(policy, label, *message.mutable_changes());
    const Clock::time_point start = Clock::now();
    stream_->Write(message);
    pce.AwaitLabel(policy, label);
    times.Add(Clock::now() - start);
    AwaitAck(last_batch_);
  }
  return times.Summarize();
}

Figures Rib::ChangeMsd(Pce& pce, uint32_t msd) {
  v1::RibMessage message;
  SetMsd(msd, *message.mutable_capabilities());
  pce.Settle();
  const Clock::time_point start = Clock::now();
  stream_->Write(message);
  pce.AwaitMsd(msd);
  const double seconds = Seconds(Clock::now() - start);
  Figures figures = pce.Settle();
  figures["seconds"] = seconds;
  return figures;
}

}  // namespace bench
