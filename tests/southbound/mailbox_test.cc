#include "southbound/runtime/mailbox.h"

#include <event2/event.h>
#include <gtest/gtest.h>

#include <array>
#include <memory>
#include <thread>
#include <vector>

namespace pcc::southbound {
namespace {

class MailboxTest : public testing::Test {
 protected:
  void Turn() { event_base_loop(loop_.get(), EVLOOP_ONCE); }

  std::unique_ptr<event_base, void (*)(event_base*)> loop_{event_base_new(), event_base_free};
  runtime::Mailbox mailbox_{loop_.get()};
};

TEST_F(MailboxTest, KeepsEachThreadsOrderAndLosesNoWakeUp) {
  constexpr int kTasks = 5000;
  std::array<int, 4> next{};
  int total = 0;
  std::vector<std::jthread> threads;
  threads.reserve(next.size());
  for (int& expected : next) {
    threads.emplace_back([&] {
      for (int i = 0; i < kTasks; ++i) {
        mailbox_.Post(100, [&expected, &total, i] {
          EXPECT_EQ(expected++, i);
          ++total;
        });
      }
    });
  }
  while (total < kTasks * 4) Turn();
  EXPECT_EQ(next, (std::array{kTasks, kTasks, kTasks, kTasks}));
}

TEST_F(MailboxTest, RunsSmallTasksTogetherAndLargeOnesATurnEach) {
  int ran = 0;
  for (const size_t cost :
       {size_t{1}, size_t{1}, runtime::Mailbox::kTurnBudget, runtime::Mailbox::kTurnBudget}) {
    mailbox_.Post(cost, [&] { ++ran; });
  }
  Turn();
  EXPECT_EQ(ran, 3);
  Turn();
  EXPECT_EQ(ran, 4);
}

TEST_F(MailboxTest, AContinuationHasTheNextTurnBeforeLaterTasks) {
  std::string ran;
  mailbox_.Post(1, [&] { mailbox_.ContinueWith([&] { ran += "rest "; }); });
  mailbox_.Post(1, [&] { ran += "later"; });
  for (const char* so_far : {"", "rest ", "rest later"}) {
    Turn();
    EXPECT_EQ(ran, so_far);
  }
}

}  // namespace
}  // namespace pcc::southbound
