#pragma once

#include <functional>
#include <list>
#include <string>

#include "deploy/lab_pce/lsps.h"
#include "deploy/lab_pce/requests.h"

namespace lab {

// A PCC whose session is up.
struct Pcc {
  Pcc(std::string address_text, pcep::Open its_open, Context its_context)
      : address(std::move(address_text)),
        open(std::move(its_open)),
        context(std::move(its_context)) {}
  Pcc(const Pcc&) = delete;
  Pcc& operator=(const Pcc&) = delete;

  std::string address;
  pcep::Open open;  // with the TLVs of its latest Open Refresh
  Context context;
  Requests requests{context};
  Lsps lsps{context};
  std::function<void(const std::string& why)> close;
};

// The whole PCE but for its sockets.
class Pce {
 public:
  using Log = std::function<void(const std::string&)>;

  Pce(Topology topology, bool open_refresh, Log log)
      : planner_(std::move(topology)), open_refresh_(open_refresh), log_(std::move(log)) {}

  Planner& planner() { return planner_; }
  pcep::Open Open();

  // `sent` is the Open that the PCC was given. The result is valid until Leave().
  Pcc& Join(const std::string& address, const pcep::Open& sent, const pcep::Open& received,
            std::function<void(const pcep::Message&)> send, Log close);
  void Handle(Pcc& pcc, const pcep::Message& message);
  void Leave(const Pcc& pcc);

  // Runs one line of the command language in docs/lab-pce.md. In commands.cc.
  Outcome Execute(const std::string& line);

 private:
  class Arguments;

  void HandleNotification(Pcc& pcc, const pcep::Notification& notification);
  bool CanRefresh(const Pcc& pcc) const;
  void Announce(Pcc& pcc);

  Outcome Initiate(Arguments& arguments);
  Outcome Update(Arguments& arguments);
  Outcome Remove(Arguments& arguments);
  Outcome SetLink(Arguments& arguments);
  Outcome SetCapability(Arguments& arguments);
  Outcome SetOverload(Arguments& arguments);
  Outcome Show(Arguments& arguments);
  std::expected<Pcc*, std::string> Target(Arguments& arguments, const std::string& lsp);

  Planner planner_;
  Features features_;
  bool open_refresh_;
  Log log_;
  uint8_t session_id_ = 0;
  std::list<Pcc> pccs_;
};

}  // namespace lab
