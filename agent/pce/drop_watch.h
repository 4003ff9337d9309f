// Finds the LSP whose report makes a PCE drop the session, and holds it back.
//
// Reports go out in bursts, so a drop at first points only at a range of PLSP-IDs. When two drops
// point at the same range, the next sessions put it on trial: its reports go in small groups with a
// pause after each, and the group before a drop becomes the range. One LSP is held back only after
// its report alone, sent after a silence of random length, has been followed by a drop three times
// running. A link that fails by itself does not keep such time, and any drop at another moment ends
// the trial.
#pragma once

#include <absl/container/btree_map.h>

#include <algorithm>
#include <vector>

#include "agent/model/env.h"
#include "agent/model/lsp_table.h"

namespace pcc {

class DropWatch {
 public:
  DropWatch(Env& env, const LspTable& table, const PeerSettings& peer)
      : env_(env), table_(table), peer_(peer) {}

  bool Holds(const Lsp& lsp) const { return holds_any_ && IsHeld(lsp); }
  // In order of PLSP-ID.
  std::vector<const Lsp*> Held() const;
  // Every LSP that has no route is held, since one after another caused drops.
  bool holds_routeless() const { return routeless_until_ != kNever; }

  bool on_trial() const { return !suspects_.empty(); }
  // Whether the LSP's report, or with 0 the end of the sync, may be written now.
  bool Admit(PlspId id) { return suspects_.empty() || AdmitOnTrial(id); }
  bool paused() const { return env_.now() < paused_until_; }
  void NoteReport(PlspId id);
  // The PCE has updated an LSP, so it can cope with some that have no route.
  void NoteUpdate() { routeless_culprits_ = 0; }

  void OnSessionUp();
  // The PCE or the network ended the session. Returns whether the next session will tell more.
  bool OnDrop();
  // Runs the timers of a live session. Returns whether any LSP is no longer held.
  bool Tick();
  // The operator has changed the LSP, so it gets another chance.
  void Reconsider(const Lsp& lsp);
  void Clear();

 private:
  struct Range {
    bool empty() const { return first > last; }
    bool single() const { return first == last; }
    bool contains(PlspId id) const { return id >= first && id <= last; }
    void Add(PlspId id) { *this = {std::min(first, id), std::max(last, id)}; }

    PlspId first = UINT32_MAX;
    PlspId last = 0;
  };
  struct Hold {
    uint32_t serial;
    Time until;
    Duration length;
  };

  bool IsHeld(const Lsp& lsp) const;
  bool AdmitOnTrial(PlspId id);
  void BeginTrial(Range suspects, int hits);
  void EndTrial();
  bool JudgeTrial();
  void Convict(const Lsp& lsp);
  Duration RandomSilence();
  void Recount();

  Env& env_;
  const LspTable& table_;
  const PeerSettings& peer_;

  Time session_start_;
  Time last_report_at_;
  // The ids reported in the latest burst, and in the burst that the previous drop followed.
  Range burst_;
  Range earlier_burst_;

  // Empty unless a trial is on.
  Range suspects_;
  Range group_;
  uint32_t group_size_ = 0;
  PlspId admitted_ = 0;
  // Drops that followed the one suspect, and groups that may yet pass before all are cleared.
  int hits_ = 0;
  int passes_left_ = 0;
  // A report of a suspect has drawn no drop in this trial.
  bool any_passed_ = false;
  Duration silence_{};
  Time paused_until_ = Time::min();
  // Trials that ended in a drop at another moment. Each makes the next one slower and rarer.
  int misses_ = 0;
  int drops_to_ignore_ = 0;
  // How long the single suspect was last held back for; 0 if it never was.
  Duration served_{};

  absl::btree_map<PlspId, Hold> held_;
  Time next_release_ = kNever;
  int routeless_culprits_ = 0;
  Time routeless_until_ = kNever;
  Duration routeless_length_{};
  bool holds_any_ = false;
};

}  // namespace pcc
