#include "proto/loader/loader.h"

#include <gmock/gmock.h>
#include <gtest/gtest.h>

#include <string>

#include "pcc/v1/config.pb.h"
#include "pcc/v1/rib_file.pb.h"

namespace pcc::loader {
namespace {

using ::testing::HasSubstr;

// The message in protobuf's text form, or the error.
template <typename Schema = v1::Config>
std::string Read(const std::string& text, const Limits& limits = {}) {
  Schema message;
  const auto document = LoadText(text, message, "f", limits);
  return document ? message.ShortDebugString() : document.error().ToString();
}

std::string Widen(const std::u32string& text, int width, bool big_endian) {
  std::string bytes;
  for (const char32_t unit : text) {
    for (int i = 0; i < width; ++i) {
      bytes += static_cast<char>(unit >> 8 * (big_endian ? width - 1 - i : i));
    }
  }
  return bytes;
}

TEST(Loader, ReadsAFileHoweverItWasSaved) {
  const std::string expected =
      R"(pces { port: 4189 keepalive { seconds: 30 } profile: PROFILE_CISCO_LEGACY disabled: true })";
  for (const char* text : {
           "pces:\n- port: 4189\n  keepalive: 30s\n  profile: cisco_legacy\n  disabled: true\n",
           "\xEF\xBB\xBFpces:\r\n- port: '4189'\r\n  keepalive: 30\r\n  profile: Cisco-Legacy\r\n"
           "  disabled: Yes\r\n",
           "{\n\t\"pces\":[{\"port\":4189.0,\"keepalive\":\"30000ms\",\"sourceAddress\":null,\n"
           "\t\"profile\":\"PROFILE_CISCO_LEGACY\",\"disabled\":true}],\"log\":null}",
           "---\nPCES: [{Port: 0x105D, keepalive: 0.5m, profile: 4, disabled: on, dead-timer: }]\n"
           "---\n",
           "pces: [{port: ' 04_189 ', keepalive: 30 S, profile: CISCO_LEGACY, disabled: 'TRUE'}]",
       }) {
    EXPECT_EQ(Read(text), expected) << text;
  }
}

TEST(Loader, ReadsWideEncodingsWithOrWithoutAMark) {
  for (const bool big_endian : {false, true}) {
    for (const std::u32string mark : {U"", U"\uFEFF"}) {
      v1::Config config;
      ASSERT_TRUE(LoadText(Widen(mark + U"speaker_id: é\U0001F600", 4, big_endian), config));
      EXPECT_EQ(config.speaker_id(), "é\U0001F600");
      std::u32string text = mark + U"speaker_id: é";
      text += {0xD83D, 0xDE00};
      ASSERT_TRUE(LoadText(Widen(text, 2, big_endian), config));
      EXPECT_EQ(config.speaker_id(), "é\U0001F600");
    }
  }
  EXPECT_EQ(Read(Widen(U"a: b\nc", 2, false) + "x"), "f:2: the text is not valid UTF-16");
  EXPECT_EQ(Read("\n# caf\xE9\n"), "f:2: byte 0xE9 is not UTF-8; save the file as UTF-8");
}

TEST(Loader, ReadsJsonsEscapedSurrogatePairs) {
  v1::Config config;
  ASSERT_TRUE(LoadText(R"({"speakerId": "\"\ud83d\ude00\\ud83d"})", config));
  EXPECT_EQ(config.speaker_id(), "\"\U0001F600\\ud83d");
}

TEST(Loader, TakesNothingAsNothing) {
  for (const char* text : {"", "\n", "# only\n", "---\n", "{}", "null", "pces:", "pces: []",
                           "pces: {}", "pces: ~", "timers: null", "speaker_id:"}) {
    EXPECT_EQ(Read(text), "") << text;
  }
  EXPECT_EQ(Read("speaker_id: 'null'"), "speaker_id: \"null\"");
  for (const char* text : {"srv6:", "srv6: {}", "srv6: []", "srv6: true"}) {
    EXPECT_EQ(Read<v1::Capabilities>(text), "srv6 { }") << text;
  }
  EXPECT_EQ(Read<v1::Capabilities>("srv6: false"), "");
}

TEST(Loader, ReadsDurations) {
  EXPECT_EQ(Read<v1::Timers>("retry: 500ms"), "retry { nanos: 500000000 }");
  EXPECT_EQ(Read<v1::Timers>("retry: 1.1s"), "retry { seconds: 1 nanos: 100000000 }");
  EXPECT_EQ(Read<v1::Timers>("retry: 2m"), "retry { seconds: 120 }");
  EXPECT_EQ(Read<v1::Timers>("retry: 0"), "retry { }");
  EXPECT_EQ(Read<v1::Timers>("retry: Infinite"), "retry { seconds: 315576000000 }");
  for (const std::string bad : {"-1s", "soon", "s", "1e30", "nan", "''"}) {
    EXPECT_THAT(Read<v1::Timers>("retry: " + bad), HasSubstr("expected a duration")) << bad;
  }
}

TEST(Loader, ReadsShorthandsAndBytes) {
  EXPECT_EQ(Read<v1::Path>("segments: [16002, '0x10', 'fc00::', 192.0.2.1, {index: 3}]"),
            R"(segments { label: 16002 } segments { label: 16 } segments { sid: "fc00::" } )"
            R"(segments { address: "192.0.2.1" } segments { index: 3 })");
  EXPECT_EQ(Read<v1::Constraints>("exclude: 2001:db8::1"), R"(exclude { address: "2001:db8::1" })");
  EXPECT_EQ(Read<v1::LspState>("binding_sids: [15001, 'fc00::b', auto]"),
            R"(binding_sids { label: 15001 } binding_sids { sid: "fc00::b" } binding_sids { })");
  EXPECT_EQ(Read<v1::VendorInformation>("data: 0x6869"), "data: \"hi\"");
  EXPECT_EQ(Read<v1::VendorInformation>("data: aGk="), "data: \"hi\"");
  EXPECT_EQ(Read<v1::Metric>("{type: 22, value: 1e3}"), "type: 22 value: 1000");
}

TEST(Loader, NamesTheLineTheKeyAndTheCause) {
  const std::pair<const char*, const char*> cases[] = {
      {"pces:\n- {}\n- keepalve: 3",
       R"(f:3: pces[1]: unknown key "keepalve"; did you mean "keepalive"?)"},
      {"log: {zzz: 1}", R"(f:1: log: unknown key "zzz"; expected one of level, format)"},
      {"log:\n level: warn", R"(f:2: log.level: unknown value "warn"; did you mean "warning"?)"},
      {"log: {level: 9}", R"(unknown value "9")"},
      {"speaker_id: a\nspeakerId: b", "f:2: speaker_id: duplicate key; it is also on line 1"},
      {"pces: []\npces: []", "f:2: pces: duplicate key"},
      {"log: {}\n---\nlog: {}", "f:3: a second YAML document"},
      {"limits: {lsps: -1}", "limits.lsps: expected a whole number from 0 to 4294967295"},
      {"limits: {lsps: 4294967296}", "expected a whole number"},
      {"limits: {lsps: 1.5}", "expected a whole number"},
      {"limits: {lsps: 16.000}", "expected a whole number"},
      {"limits: {lsps: '1,000'}", "expected a whole number"},
      {"pces: {address: a}", "pces: expected a list, found a map"},
      {"pces:\n-\n", "pces[0]: expected a map of keys and values, found nothing"},
      {"pces: [{disabled: maybe}]", "expected true or false"},
      {"timers: 5", "timers: expected a map"},
      {"- a", "f:1: expected a map of keys and values, found a list"},
      {"log: {}\npces:\u00A0[]\ntimers: {}", "no-break space"},
      {"log:\n\tlevel: info", "indent with spaces, not tabs"},
      {"pces:\n- address: fc00::\n", "quote an IPv6 address"},
      {"\"\\e[2J\\n\": 1", R"(unknown key "\x1b[2J\x0a")"},
  };
  for (const auto& [text, error] : cases) EXPECT_THAT(Read(text), HasSubstr(error)) << text;
  EXPECT_THAT(Read<v1::Segment>("{label: 16, index: 1}"), HasSubstr("together with \"label\""));
  EXPECT_THAT(Read<v1::Path>("segments:\n- fc00::"), HasSubstr("quote an IPv6 address"));
  EXPECT_THAT(Read<v1::Metric>("value: nan"), HasSubstr("expected a finite number"));
}

TEST(Loader, ExpandsAliasesAndMergesWithOwnKeysWinning) {
  EXPECT_EQ(Read("pces:\n- &a {port: &p 1, precedence: 2}\n- &b {<<: *a, port: 3}\n"
                 "- {source_port: *p, <<: [*b, {port: 9, name: n}]}"),
            "pces { port: 1 precedence: 2 } pces { port: 3 precedence: 2 } "
            "pces { name: \"n\" port: 3 source_port: 1 precedence: 2 }");
  EXPECT_THAT(Read("pces: &a [*a]"), HasSubstr("no complete anchor"));
}

TEST(Loader, EnforcesItsLimits) {
  EXPECT_THAT(Read("speaker_id: abc", {.max_bytes = 5}), HasSubstr("limit of 5 bytes"));
  EXPECT_THAT(Read("<<: " + std::string(100'000, '[')), HasSubstr("more than 32 levels"));
  std::string bomb = "<<:\n- &a0 [{}, {}]\n";
  for (int i = 1; i < 25; ++i) {
    const std::string earlier = "*a" + std::to_string(i - 1);
    bomb.append("- &a").append(std::to_string(i)).append(" [");
    bomb.append(earlier).append(", ").append(earlier).append("]\n");
  }
  EXPECT_THAT(Read(bomb, {.max_alias_nodes = 1000}), HasSubstr("expand to more than 1000"));
}

TEST(Loader, FindsTheLineOfALaterError) {
  v1::Config config;
  const auto document =
      LoadText("log: {}\npces:\n- port: 1\n- port: 2\n  deadTimer: 3\n", config, "a.yaml");
  ASSERT_TRUE(document);
  EXPECT_EQ(document->ErrorAt("pces[1].dead_timer", "too short").ToString(),
            "a.yaml:5: pces[1].dead_timer: too short");
  EXPECT_EQ(document->LineOf("pces[1].address"), 4);
  EXPECT_EQ(document->LineOf("pces[7]"), 2);
  EXPECT_EQ(document->LineOf("timers.retry"), 0);
}

TEST(Loader, ReadsFilesAndOffersListsToASink) {
  v1::RibFile file;
  EXPECT_EQ(LoadFile("absent.yaml", file).error().ToString(),
            "absent.yaml: cannot open: No such file or directory");
  EXPECT_THAT(LoadFile("deploy", file).error().reason, HasSubstr("Is a directory"));
  int offered = 0;
  ASSERT_TRUE(LoadFile("deploy/examples/rib.yaml", file, {},
                       [&](const google::protobuf::Message&) { return ++offered == 1; }));
  ASSERT_EQ(file.policies_size(), 1);
  EXPECT_EQ(file.policies(0).name(), "silver");
  EXPECT_FALSE(file.policies(0).has_binding_sid());
}

}  // namespace
}  // namespace pcc::loader
