// Messages are written out in hex from the figures of RFC 5440, not made by our encoder.

#include "pcep/session/session.h"

#include <fmt/format.h>
#include <gmock/gmock.h>
#include <gtest/gtest.h>

#include <set>
#include <string>

#include "pcep/session/backoff.h"
#include "pcep/wire/codec.h"
#include "pcep/wire/text.h"

namespace pcep {
namespace {

using std::chrono::seconds;
using ::testing::HasSubstr;

const std::string kKeepaliveHex = "20020004";
const std::string kStartTlsHex = "200d0004";
const std::string kUnknownHex = "20630004";
const std::string kNotifyHex = "2005000c0c10000800000202";

std::string OpenObjectHex(int keepalive, int dead_timer) {
  return fmt::format("0110000820{:02x}{:02x}00", keepalive, dead_timer);
}
std::string OpenHex(int keepalive = 30, int dead_timer = 120) {
  return "2001000c" + OpenObjectHex(keepalive, dead_timer);
}
std::string ErrorHex(int type, int value) {
  return fmt::format("2006000c0d1000080000{:02x}{:02x}", type, value);
}
std::string ProposalHex(int keepalive, int dead_timer) {
  return "200600140d10000800000104" + OpenObjectHex(keepalive, dead_timer);
}
std::string CloseHex(int reason) { return fmt::format("2007000c0f100008000000{:02x}", reason); }

Bytes BytesOfHex(const std::string& hex) {
  Bytes bytes;
  for (size_t i = 0; i < hex.size(); i += 2) bytes.push_back(std::stoi(hex.substr(i, 2), {}, 16));
  return bytes;
}

class SessionTest : public ::testing::Test {
 protected:
  // Each step returns the events in angle brackets, then what the session sent.
  std::string Start() {
    session_.emplace(config_, counters_, now_);
    return Poll();
  }
  std::string Feed(const std::string& hex) {
    session_->Receive(BytesOfHex(hex), now_);
    return Poll();
  }
  std::string Wait(int count, Session::Intake intake = Session::Intake::kMessages) {
    now_ += seconds(count);
    return Poll(intake);
  }
  std::string Poll(Session::Intake intake = Session::Intake::kMessages) {
    std::string events;
    while (const auto event = session_->Next(now_, intake)) {
      if (event->closure != nullptr) closure_ = *event->closure;
      const std::string_view name = event->kind == SessionEvent::Kind::kMessage
                                        ? Name(event->message->type)
                                        : Name(session_->state());
      events += fmt::format("<{}>", name);
    }
    EXPECT_GT(session_->NextDeadline(), now_);
    return events + ToHex(session_->TakeOutput(now_));
  }
  void BringUp(const std::string& peer_open = OpenHex()) {
    Start();
    ASSERT_EQ(Feed(peer_open + kKeepaliveHex), "<up>" + kKeepaliveHex);
  }

  SessionConfig config_;
  Counters counters_;
  Time now_;
  std::optional<Session> session_;
  Closure closure_;
};

TEST_F(SessionTest, OpensInThreeSteps) {
  EXPECT_EQ(Start(), OpenHex());
  EXPECT_FALSE(session_->Send({MessageType::kPcNtf}, now_));
  EXPECT_EQ(Feed(OpenHex(10, 40)), kKeepaliveHex);
  EXPECT_EQ(session_->state(), SessionState::kKeepWait);
  EXPECT_EQ(Feed(kKeepaliveHex), "<up>");
  EXPECT_EQ(session_->peer_open().dead_timer, 40);
}

TEST_F(SessionTest, ReadsMessagesSplitAndJoinedAtAnySize) {
  const std::string stream = OpenHex() + kKeepaliveHex + kNotifyHex + kKeepaliveHex + kNotifyHex;
  for (size_t step = 2; step <= stream.size(); step += 2) {
    Start();
    std::string seen;
    for (size_t at = 0; at < stream.size(); at += step) seen += Feed(stream.substr(at, step));
    seen.erase(seen.find(kKeepaliveHex), kKeepaliveHex.size());
    EXPECT_EQ(seen, "<up><PCNtf><PCNtf>") << step;
    EXPECT_EQ(session_->buffered_input(), 0U);
  }
}

TEST_F(SessionTest, RefusesABadOpening) {
  const std::pair<std::string, std::string> cases[] = {
      {kKeepaliveHex, ErrorHex(1, 1)},
      {kNotifyHex, ErrorHex(1, 1)},
      {kUnknownHex, ErrorHex(1, 1)},
      {"20010004", ErrorHex(1, 1)},
      {"20010002", ErrorHex(1, 1)},
      {"2001000801100004", ErrorHex(1, 1)},
      {"20010014" + OpenObjectHex(30, 120) + OpenObjectHex(30, 120), ErrorHex(1, 1)},
      {"4001000c01100008201e7800", ErrorHex(1, 8)},
      {"2001000c01100008401e7800", ErrorHex(1, 8)},
      {OpenHex() + OpenHex(), kKeepaliveHex + ErrorHex(1, 1)},
      {OpenHex() + kNotifyHex, kKeepaliveHex + ErrorHex(1, 1)},
      {kStartTlsHex, ErrorHex(25, 4)},
      {OpenHex() + kStartTlsHex, kKeepaliveHex + ErrorHex(25, 1)},
      {ProposalHex(30, 120), ErrorHex(1, 6)},
      {ProposalHex(30, 10), ErrorHex(1, 6)},
      {ErrorHex(1, 4), ErrorHex(1, 6)},
  };
  for (const auto& [received, answer] : cases) {
    Start();
    EXPECT_EQ(Feed(received), "<closed>" + answer) << received;
    EXPECT_EQ(closure_.by, Closure::By::kUs);
    EXPECT_FALSE(closure_.was_up);
  }
}

TEST_F(SessionTest, TheOwnerVetsTheOpen) {
  config_.vet_open = [](const Open& open) -> std::optional<Error> {
    return Error{.code = {10, 12}, .reason = fmt::format("saw {}", open.keepalive)};
  };
  Start();
  EXPECT_EQ(Feed(OpenHex(7)), "<closed>" + ErrorHex(10, 12));
  EXPECT_EQ(closure_.words, "saw 7");
  EXPECT_EQ(closure_.error, (ErrorCode{10, 12}));
}

TEST_F(SessionTest, OpenWaitAndKeepWaitExpire) {
  Start();
  EXPECT_EQ(Wait(59), "");
  EXPECT_EQ(Wait(1), "<closed>" + ErrorHex(1, 2));
  Start();
  Wait(50);
  Feed(OpenHex());
  EXPECT_EQ(Wait(59), "");
  EXPECT_EQ(Wait(1), "<closed>" + ErrorHex(1, 7));
  EXPECT_EQ(session_->NextDeadline(), kNever);
}

TEST_F(SessionTest, ProposesTimersOnce) {
  config_.peer_timers = {.min_keepalive = 10, .max_keepalive = 60, .max_dead_timer = 200};
  Start();
  EXPECT_EQ(Feed(OpenHex(1, 4) + kKeepaliveHex), ProposalHex(10, 40));
  EXPECT_EQ(Feed(OpenHex(10, 40)), "<up>" + kKeepaliveHex);
  Start();
  EXPECT_EQ(Feed(OpenHex(100, 255)), ProposalHex(60, 200));
  EXPECT_EQ(Feed(OpenHex(60, 201)), "<closed>" + ErrorHex(1, 5));
  Start();
  EXPECT_EQ(Feed(OpenHex(0, 0) + kKeepaliveHex), ProposalHex(10, 40));
  Wait(59);
  EXPECT_EQ(Feed(kKeepaliveHex), "");
  EXPECT_EQ(Wait(1), "<closed>" + ErrorHex(1, 2));
  config_.negotiable = false;
  Start();
  EXPECT_EQ(Feed(OpenHex(1, 4)), "<closed>" + ErrorHex(1, 3));
}

TEST_F(SessionTest, TakesOneProposalWithinItsLimits) {
  config_.local_timers.min_keepalive = 5;
  Start();
  EXPECT_EQ(Feed(OpenHex() + ProposalHex(5, 20)), kKeepaliveHex + OpenHex(5, 20));
  EXPECT_EQ(Feed(kKeepaliveHex), "<up>");
  EXPECT_EQ(Wait(5), kKeepaliveHex);
  Start();
  EXPECT_EQ(Feed(ProposalHex(4, 20)), "<closed>" + ErrorHex(1, 6));
  Start();
  EXPECT_EQ(Feed(ProposalHex(5, 20) + ProposalHex(6, 24)),
            "<closed>" + OpenHex(5, 20) + ErrorHex(1, 6));
}

TEST_F(SessionTest, TwoSessionsAgreeWhenBothObject) {
  config_.peer_timers = {.max_keepalive = 10};
  Session left(config_, counters_, now_);
  config_.peer_timers = {.max_dead_timer = 20};
  Session right(config_, counters_, now_);
  for (int round = 0; round < 4; ++round) {
    for (const auto& [from, to] : {std::pair(&left, &right), std::pair(&right, &left)}) {
      to->Receive(from->TakeOutput(now_), now_);
      to->Next(now_);
    }
  }
  ASSERT_TRUE(left.up() && right.up());
  EXPECT_EQ(left.local_open(), (Open{.keepalive = 5, .dead_timer = 20}));
  EXPECT_EQ(left.peer_open(), (Open{.keepalive = 10, .dead_timer = 40}));
  EXPECT_EQ(right.peer_open(), left.local_open());
}

TEST_F(SessionTest, AnyOutputPutsOffTheKeepalive) {
  BringUp();
  EXPECT_EQ(Wait(29), "");
  EXPECT_TRUE(session_->Send({MessageType::kPcNtf, {Notification{{2, 2}}}}, now_));
  EXPECT_EQ(Poll(), kNotifyHex);
  EXPECT_EQ(Wait(29), "");
  EXPECT_EQ(Wait(1), kKeepaliveHex);
}

TEST_F(SessionTest, KeepalivesDoNotPileUpBehindAFullSocket) {
  BringUp(OpenHex(0, 0));
  for (int i = 0; i < 10; ++i) EXPECT_FALSE(session_->Next(now_ = session_->NextDeadline()));
  EXPECT_EQ(Poll(), kKeepaliveHex);
}

TEST_F(SessionTest, ThePeersDeadTimerCountsWholeMessages) {
  BringUp(OpenHex(5, 20));
  Wait(19);
  Feed(kKeepaliveHex);
  EXPECT_EQ(Wait(19), kKeepaliveHex);
  Feed("2002");
  EXPECT_EQ(Wait(1), "<closed>" + CloseHex(2));
  EXPECT_TRUE(closure_.was_up);
}

TEST_F(SessionTest, KeepaliveZeroStopsBothTimers) {
  config_.open.keepalive = 0;
  EXPECT_EQ(Start(), OpenHex(0, 0));
  BringUp(OpenHex(0, 20));
  EXPECT_EQ(session_->NextDeadline(), kNever);
}

TEST_F(SessionTest, BackPressureKeepsTheSessionAlive) {
  BringUp();
  session_->Receive(BytesOfHex(kNotifyHex), now_);
  EXPECT_EQ(Wait(1000, Session::Intake::kTimersOnly), kKeepaliveHex);
  EXPECT_EQ(session_->buffered_input(), 12U);
  EXPECT_EQ(Poll(), "<PCNtf>");
  EXPECT_EQ(Wait(119), kKeepaliveHex);
  EXPECT_EQ(Wait(1), "<closed>" + CloseHex(2));
}

TEST_F(SessionTest, LimitsUnknownMessagesToFiveAMinute) {
  BringUp();
  for (int i = 0; i < 4; ++i) EXPECT_EQ(Feed(kUnknownHex), ErrorHex(2, 0));
  Wait(60);
  for (int i = 0; i < 4; ++i) EXPECT_EQ(Feed(kUnknownHex), ErrorHex(2, 0));
  EXPECT_EQ(Feed(kUnknownHex), "<closed>" + ErrorHex(2, 0) + CloseHex(5));
  EXPECT_EQ(counters_.in.messages[0], 9U);
}

TEST_F(SessionTest, LimitsUnknownRequests) {
  BringUp();
  for (int i = 0; i < 4; ++i) session_->NoteUnknownRequest(now_);
  EXPECT_EQ(Poll(), "");
  session_->NoteUnknownRequest(now_);
  EXPECT_EQ(Poll(), "<closed>" + CloseHex(4));
}

TEST_F(SessionTest, AnswersWhatDoesNotBelongInAnEstablishedSession) {
  const std::pair<std::string, std::string> cases[] = {
      {"20050003", "<closed>" + CloseHex(3)},
      {"200500080c100020" + kNotifyHex, "<closed>" + CloseHex(3)},
      {"ffffffff", "<closed>" + CloseHex(3)},
      {kStartTlsHex, "<closed>" + ErrorHex(25, 1) + CloseHex(1)},
      {OpenHex(), ErrorHex(9, 1)},
  };
  for (const auto& [received, answer] : cases) {
    BringUp();
    EXPECT_EQ(Feed(received), answer) << received;
  }
  EXPECT_EQ(counters_.malformed, 3U);
}

TEST_F(SessionTest, SendsNothingAfterThePeersCloseAndKeepsItsError) {
  BringUp();
  session_->Send({MessageType::kKeepalive}, now_);
  session_->Receive(BytesOfHex(ErrorHex(21, 2) + CloseHex(1) + kNotifyHex), now_);
  session_->ConnectionLost("reset");
  EXPECT_EQ(Poll(), "<PCErr><closed>");
  EXPECT_EQ(closure_.by, Closure::By::kPeer);
  EXPECT_EQ(closure_.reason, CloseReason::kNoExplanation);
  EXPECT_THAT(closure_.words, HasSubstr("21/2"));
  session_->Fail({1, 1}, "late");
  EXPECT_EQ(Wait(1000), "");
}

TEST_F(SessionTest, ReportsALostConnection) {
  BringUp();
  session_->ConnectionLost("reset");
  EXPECT_EQ(Poll(), "<closed>");
  EXPECT_EQ(closure_.by, Closure::By::kTransport);
  EXPECT_EQ(closure_.words, "reset");
}

TEST_F(SessionTest, CountsAndTapsTheFastPathToo) {
  std::string tapped[2];
  config_.tap = [&](ByteView bytes, bool outgoing) { tapped[outgoing] += ToHex(bytes); };
  BringUp();
  Feed(ErrorHex(6, 8));
  Writer writer(session_->output());
  writer.BeginMessage(MessageType::kPcErr);
  Write(writer, Srp{.srp_id = 0x1303});
  Write(writer, PcepError{{19, 3}});
  Write(writer, PcepError{{19, 3}});
  ASSERT_TRUE(writer.EndMessage());
  session_->Fail({21, 1}, "unsupported");
  EXPECT_THAT(Poll(), ::testing::EndsWith(ErrorHex(21, 1) + CloseHex(1)));
  using Errors = std::map<ErrorCode, uint64_t>;
  EXPECT_EQ(counters_.out.errors, (Errors{{{19, 3}, 2}, {{21, 1}, 1}}));
  EXPECT_EQ(counters_.in.errors, (Errors{{{6, 8}, 1}}));
  EXPECT_EQ(counters_.out.of(MessageType::kPcErr), 2U);
  EXPECT_EQ(tapped[0], OpenHex() + kKeepaliveHex + ErrorHex(6, 8));
  EXPECT_EQ(tapped[1].size() / 2, counters_.out.bytes);
}

TEST_F(SessionTest, ErrorCountersAreBounded) {
  for (int i = 0; i < 1000; ++i) counters_.in.Count(BytesOfHex(ErrorHex(1 + i / 256, i % 256)));
  EXPECT_EQ(counters_.in.errors.size(), 257U);
  EXPECT_EQ(counters_.in.errors[{}], 744U);
}

TEST_F(SessionTest, StartTlsComesFirstAndPlainTextBehindItIsNeverRead) {
  config_.tls = true;
  EXPECT_EQ(Start(), kStartTlsHex);
  EXPECT_EQ(Feed(kStartTlsHex + "160301"), "<tls-handshake>");
  EXPECT_EQ(ToHex(session_->TakeHandshakeInput()), "160301");
  EXPECT_EQ(Feed(OpenHex() + kKeepaliveHex), "");
  session_->TlsEstablished(now_);
  EXPECT_EQ(Poll(), OpenHex());
  EXPECT_EQ(Feed(OpenHex() + kKeepaliveHex), "<up>" + kKeepaliveHex);
}

TEST_F(SessionTest, NeverFallsBackToPlainTcp) {
  config_.tls = true;
  const std::pair<std::string, std::string> cases[] = {
      {OpenHex(), ErrorHex(1, 1)},
      {kKeepaliveHex, ErrorHex(25, 2)},
      {"16030100", ErrorHex(25, 2)},
      {ErrorHex(25, 4), ""},
  };
  for (const auto& [received, answer] : cases) {
    Start();
    EXPECT_EQ(Feed(received), "<closed>" + answer) << received;
  }
  EXPECT_EQ(closure_.error, (ErrorCode{25, 4}));
  Start();
  EXPECT_EQ(Wait(60), "<closed>" + ErrorHex(25, 5));
  Start();
  Feed(kStartTlsHex);
  EXPECT_EQ(Wait(60), "<closed>");
}

TEST(BackoffTest, DoublesToItsCapWithJitterThatFollowsTheSeed) {
  Backoff backoff(seconds(1), seconds(10), 1);
  Backoff twin = Backoff(seconds(1), seconds(10), 1);
  for (const int full : {1, 2, 4, 8, 10, 10}) {
    const Duration delay = backoff.Next();
    EXPECT_LE(delay, seconds(full));
    EXPECT_GE(delay * 4, seconds(full) * 3);
    EXPECT_EQ(delay, twin.Next());
  }
  backoff.Reset();
  EXPECT_LE(backoff.Next(), seconds(1));
  std::set<Duration> firsts;
  for (int seed = 0; seed < 20; ++seed) firsts.insert(Backoff(seconds(1), seconds(9), seed).Next());
  EXPECT_GT(firsts.size(), 15U);
}

}  // namespace
}  // namespace pcep
