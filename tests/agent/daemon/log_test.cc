#include "agent/daemon/log.h"

#include <gmock/gmock.h>
#include <sys/mman.h>
#include <unistd.h>

#include <fstream>
#include <optional>
#include <vector>

namespace pcc::daemon {
namespace {

using testing::ElementsAre;
using testing::EndsWith;
using testing::HasSubstr;

v1::Event EventOf(v1::EventKind kind, v1::LogLevel level, const std::string& text) {
  v1::Event event;
  event.mutable_time()->set_seconds(86400);
  event.mutable_time()->set_nanos(7'000'000);
  event.set_kind(kind);
  event.set_level(level);
  event.set_text(text);
  return event;
}

std::vector<std::string> LinesOf(int descriptor) {
  std::ifstream file("/proc/self/fd/" + std::to_string(descriptor));
  std::vector<std::string> lines;
  for (std::string line; std::getline(file, line);) lines.push_back(line);
  return lines;
}

class LogTest : public testing::Test {
 protected:
  ~LogTest() override { close(file_); }

  std::vector<std::string> Lines() {
    log_.reset();
    return LinesOf(file_);
  }

  int file_ = memfd_create("log", 0);
  std::optional<Log> log_{std::in_place, file_};
  pcep::Time now_;
};

TEST_F(LogTest, APeersTextCannotForgeALineOrAField) {
  v1::Event event = EventOf(v1::EVENT_KIND_LSP, v1::LOG_LEVEL_WARNING, "a\nb\x1b[2J");
  event.set_pce("east");
  event.set_lsp("x\" pce=west");
  log_->Write(event, now_);
  EXPECT_THAT(Lines(), ElementsAre(R"(1970-01-02T00:00:00.007Z warning lsp pce=east )"
                                   R"(lsp="x\" pce=west": a\x0ab\x1b[2J)"));
}

TEST_F(LogTest, JsonIsTheEventOnOneLine) {
  v1::LogConfig config;
  config.set_format(v1::LOG_FORMAT_JSON);
  log_->Configure(config);
  log_->Write(EventOf(v1::EVENT_KIND_RIB, v1::LOG_LEVEL_INFO, "a\n\x1b"), now_);
  EXPECT_THAT(Lines(),
              ElementsAre(AllOf(HasSubstr(R"("time":"1970-01-02T00:00:00.007Z")"),
                                HasSubstr(R"("kind":"EVENT_KIND_RIB")"), HasSubstr(R"("pce":"")"),
                                HasSubstr(R"("text":"a\n\u001b")"))));
}

TEST_F(LogTest, TheLevelChangesAtOnceAndAReloadRestoresIt) {
  const auto debug = [&](const char* text) {
    log_->Write(EventOf(v1::EVENT_KIND_LSP, v1::LOG_LEVEL_DEBUG, text), now_);
  };
  debug("before");
  log_->SetLevel(v1::LOG_LEVEL_DEBUG);
  debug("during");
  log_->Configure({});
  debug("after");
  EXPECT_THAT(Lines(), ElementsAre(EndsWith("during")));
}

TEST_F(LogTest, AFloodIsCountedAndHidesNoOtherKind) {
  const v1::Event flood = EventOf(v1::EVENT_KIND_ERROR, v1::LOG_LEVEL_WARNING, "flood");
  for (int i = 0; i < runtime::LogWriter::kBurst + 25; ++i) log_->Write(flood, now_);
  log_->Write(EventOf(v1::EVENT_KIND_SESSION, v1::LOG_LEVEL_WARNING, "news"), now_);
  for (int i = 0; i < 5; ++i) log_->Write(flood, now_ + 3 * runtime::LogWriter::kInterval);
  EXPECT_EQ(log_->dropped(), 27);

  const std::vector<std::string> lines = Lines();
  EXPECT_THAT(lines, testing::Contains(EndsWith("flood")).Times(runtime::LogWriter::kBurst + 3));
  EXPECT_THAT(lines, testing::Contains(EndsWith("news")));
  EXPECT_THAT(lines, testing::Contains(EndsWith(" log lines dropped")));
}

TEST(LogOnPipeTest, AFullPipeHoldsUpNobodyAndCostsBoundedMemory) {
  constexpr size_t kLines = 1000;
  int ends[2];
  ASSERT_EQ(pipe(ends), 0);
  std::optional<Log> log(std::in_place, ends[1]);
  const v1::Event event = EventOf(v1::EVENT_KIND_LSP, v1::LOG_LEVEL_INFO, std::string(10'000, 'x'));
  for (size_t i = 0; i < kLines; ++i) log->Write(event, {});
  const size_t kept = kLines - log->dropped();
  EXPECT_LT(kept * event.text().size(), 3 * runtime::LogWriter::kMaxQueuedBytes);

  std::ifstream reader("/proc/self/fd/" + std::to_string(ends[0]));
  size_t whole = 0;
  size_t told = 0;
  for (std::string line; whole + told < kLines && std::getline(reader, line);) {
    if (line.ends_with(event.text())) ++whole;
    if (line.ends_with("dropped")) told += std::stoul(line.substr(line.rfind(": ") + 2));
  }
  EXPECT_EQ(whole, kept);
  EXPECT_EQ(told, kLines - kept);
  log.reset();
  close(ends[0]);
  close(ends[1]);
}

}  // namespace
}  // namespace pcc::daemon
