#include "deploy/lab_pce/pce.h"

#include <fmt/format.h>

namespace lab {

pcep::Open Pce::Open() {
  return {.flags = open_refresh_ ? pcep::kOpenRefreshFlag : uint8_t{0},
          .keepalive = 30,
          .dead_timer = 120,
          .session_id = ++session_id_,
          .tlvs = Advertise(features_)};
}

Pcc& Pce::Join(const std::string& address, const pcep::Open& sent, const pcep::Open& received,
               std::function<void(const pcep::Message&)> send, Log close) {
  const auto log = [this, address](const std::string& text) { log_(address + ": " + text); };
  Pcc& pcc = pccs_.emplace_back(
      address, received, Context{planner_, Terms(features_, received.tlvs), std::move(send), log});
  pcc.close = std::move(close);
  log("session up: " + pcc.context.terms.ToString());
  if (sent.tlvs != Advertise(features_)) Announce(pcc);  // they changed during the handshake
  return pcc;
}

void Pce::Leave(const Pcc& pcc) {
  pccs_.remove_if([&](const Pcc& other) { return &other == &pcc; });
}

void Pce::Handle(Pcc& pcc, const pcep::Message& message) {
  using enum pcep::MessageType;
  if (message.type == kPcReq || message.type == kPcMonReq) return pcc.requests.Handle(message);
  if (message.type == kPcRpt) return pcc.lsps.HandleReport(message);
  if (message.type != kPcErr && message.type != kPcNtf) {
    pcc.context.log(fmt::format("refused a {}, which is for a PCC", Name(message.type)));
    return pcc.context.send({kPcErr, {pcep::PcepError{pcep::errors::kCapabilityNotSupported}}});
  }
  for (const pcep::Object& object : message.objects) {
    if (const auto* error = object.As<pcep::PcepError>()) {
      pcc.context.log(fmt::format("error {}: {}", ToString(error->code), Describe(error->code)));
    } else if (const auto* notification = object.As<pcep::Notification>()) {
      HandleNotification(pcc, *notification);
    }
  }
}

void Pce::HandleNotification(Pcc& pcc, const pcep::Notification& notification) {
  Context& context = pcc.context;
  if (notification.code != pcep::notifications::kOpenRefresh) {
    return context.log("notification: " + Describe(notification.code));
  }
  if (!CanRefresh(pcc)) {
    context.send(
        {pcep::MessageType::kPcErr, {pcep::PcepError{pcep::errors::kOpenRefreshUnsupported}}});
    return pcc.close("Open Refresh was not negotiated");
  }
  pcc.open.tlvs = notification.tlvs;  // a whole snapshot: what it omits is withdrawn
  context.terms = Terms(features_, pcc.open.tlvs);
  context.log("Open Refresh received: " + context.terms.ToString());
  pcc.lsps.Reconsider();
}

bool Pce::CanRefresh(const Pcc& pcc) const {
  return open_refresh_ && (pcc.open.flags & pcep::kOpenRefreshFlag) != 0;
}

void Pce::Announce(Pcc& pcc) {
  if (!CanRefresh(pcc)) return pcc.close("our capabilities changed, with no Open Refresh");
  Context& context = pcc.context;
  context.terms = Terms(features_, pcc.open.tlvs);
  context.send({pcep::MessageType::kPcNtf,
                {pcep::Notification{.code = pcep::notifications::kOpenRefresh,
                                    .tlvs = Advertise(features_)}}});
  context.log("Open Refresh sent: " + context.terms.ToString());
  pcc.lsps.Reconsider();
}

}  // namespace lab
