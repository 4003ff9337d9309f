#include "southbound/rib/zebra/state_file.h"

#include <absl/strings/numbers.h>
#include <absl/strings/str_split.h>
#include <fcntl.h>
#include <fmt/format.h>
#include <fmt/ranges.h>
#include <unistd.h>

#include <cstring>
#include <filesystem>
#include <fstream>
#include <vector>

#include "southbound/runtime/log.h"

namespace pcc::rib::zebra {
namespace {

constexpr std::string_view kMagic = "pcc-rib zebra state ";
// The file is written afresh when it has this many lines more than twice its policies.
constexpr size_t kSlack = 1024;

void AppendLine(std::string& out, const Key& key, const StateFile::Record& record) {
  out += fmt::format("{} {}", key.color, key.endpoint.ToString());
  if (const Path& path = record.path; !path.empty()) {
    out += fmt::format(" {} {} {}", record.from_pce ? "pce" : "file",
                       path.binding == kNoLabel ? "-" : std::to_string(path.binding),
                       fmt::join(path.labels, " "));
  }
  out += '\n';
}

bool ParseLabel(const std::string& word, Label& label) {
  return absl::SimpleAtoi(word, &label) && label <= kLastLabel;
}

bool ParseLine(const std::string& line, Key& key, StateFile::Record& record) {
  constexpr size_t kFirstLabelWord = 4;
  const std::vector<std::string> words = absl::StrSplit(line, ' ');
  const auto endpoint = words.size() > 1 ? Address::Parse(words[1]) : std::nullopt;
  if (!endpoint || !absl::SimpleAtoi(words[0], &key.color)) return false;
  key.endpoint = *endpoint;
  if (words.size() == 2) return true;
  if (words.size() <= kFirstLabelWord || words.size() > kFirstLabelWord + kMostLabels) return false;
  record.from_pce = words[2] == "pce";
  if (words[3] != "-" &&
      (!ParseLabel(words[3], record.path.binding) || record.path.binding < kFirstOrdinaryLabel)) {
    return false;
  }
  for (size_t i = kFirstLabelWord; i < words.size(); ++i) {
    if (!ParseLabel(words[i], record.path.labels.emplace_back())) return false;
  }
  return true;
}

bool WriteAll(int file, std::string_view text) {
  while (!text.empty()) {
    const ssize_t written = write(file, text.data(), text.size());
    if (written < 0) return false;
    text.remove_prefix(written);
  }
  return true;
}

// A mistyped setting must not cost the operator a file.
bool IsReplaceable(const std::string& path) {
  std::error_code ignored;
  const auto status = std::filesystem::status(path, ignored);
  if (!exists(status)) return true;
  if (!is_regular_file(status)) return false;
  std::ifstream file(path);
  std::string start(kMagic.size(), '\0');
  return file && (file.read(start.data(), start.size()).gcount() == 0 || start == kMagic);
}

}  // namespace

StateFile::StateFile(std::string path, const std::string& socket)
    : path_(std::move(path)), header_(fmt::format("{}1 {}", kMagic, socket)) {
  if (IsReplaceable(path_)) Read();
}

StateFile::~StateFile() {
  if (file_ >= 0) close(file_);
}

void StateFile::Read() {
  std::ifstream file(path_);
  std::string line;
  if (!std::getline(file, line) || line != header_) return;
  // A last line without its end was cut short.
  for (size_t number = 2; std::getline(file, line) && !file.eof(); ++number) {
    Key key;
    Record record;
    if (!ParseLine(line, key, record)) {
      Log(Level::kWarning, "{}:{}: this is not a policy, and is skipped", path_, number);
    } else if (record.path.empty()) {
      records_.erase(key);
    } else {
      records_[key] = std::move(record);
    }
  }
}

void StateFile::Put(const Key& key, const Record& record) {
  if (record.path.empty()) {
    if (records_.erase(key) == 0) return;
  } else if (std::exchange(records_[key], record) == record) {
    return;
  }
  if (failed_) return;
  AppendLine(unwritten_, key, record);
  ++appended_;
}

void StateFile::Flush() {
  if (unwritten_.empty()) return;
  const bool appends = file_ >= 0 && appended_ <= records_.size() + kSlack;
  failed_ = !(appends && WriteAll(file_, unwritten_)) && !Rewrite();
  unwritten_.clear();
}

void StateFile::Retry() {
  if (failed_) failed_ = !Rewrite();
}

bool StateFile::Rewrite() {
  const auto fail = [&](std::string_view reason) {
    if (!std::exchange(warned_, true)) {
      Log(Level::kWarning,
          "cannot write zebra.state_file {}: {}. A restart may move traffic off PCEs' paths, and "
          "leave policies behind in zebra",
          path_, reason);
    }
    return false;
  };
  if (file_ >= 0) close(std::exchange(file_, -1));
  if (!IsReplaceable(path_)) return fail("something else has that name");
  std::string text = header_ + '\n';
  for (const auto& [key, record] : records_) AppendLine(text, key, record);
  std::error_code ignored;
  std::filesystem::create_directory(std::filesystem::path(path_).parent_path(), ignored);
  const std::string draft = path_ + ".new";
  unlink(draft.c_str());
  file_ = open(draft.c_str(), O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, 0644);
  if (file_ < 0 || !WriteAll(file_, text) || rename(draft.c_str(), path_.c_str()) != 0) {
    const int error = errno;
    // What is there is out of date, and would bring back paths that are gone.
    unlink(path_.c_str());
    unlink(draft.c_str());
    return fail(std::strerror(error));
  }
  appended_ = 0;
  warned_ = false;
  return true;
}

}  // namespace pcc::rib::zebra
