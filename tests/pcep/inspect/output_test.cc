#include <gmock/gmock.h>
#include <gtest/gtest.h>

#include "pcep/wire/codec.h"
#include "pcep/wire/text.h"
#include "tests/pcep/generator/generator.h"
#include "tests/pcep/generator/hex.h"
#include "tests/pcep/inspect/inspect_helpers.h"

namespace pcep::testing {
namespace {

TEST(Output, Tree) {
  const Bytes bytes =
      Encode({MessageType::kPcUpd,
              {{Srp{.srp_id = 7, .path_setup_type = PathSetupType::kSrMpls}, kMandatory},
               Lsp{.plsp_id = 1, .delegate = true, .administrative = true, .symbolic_name = "gold"},
               Ero{{SrSubobject::FromLabel(16002)}},
               Metric{.type = 127, .value = 0.1F, .bound = true}}})
          .value();
  EXPECT_EQ(Inspect({bytes}).text, R"(PCUpd (type 11), 64 bytes
  SRP (class 33, type 1) at byte 4, P
    srp_id: 7
    path_setup_type: 1 (SR-MPLS)
  LSP (class 32, type 1) at byte 24
    plsp_id: 1
    set: delegate, administrative
    operational: 0 (down)
    symbolic_name: gold
  ERO (class 7, type 1) at byte 40
    subobjects:
      - SR, label 16002
  METRIC (class 6, type 1) at byte 52
    metric_type: 127 (Multipath Delay Difference, MDD)
    set: bound
    value: 0.1
)");
}

TEST(Output, DraftCodePointsAreSettings) {
  const Bytes bytes = Framed(MessageType::kPcErr,
                             "01100008 21000000 0c100008 0000ff01 0d100008 0000fc01"
                             "0610000c 0000007f 00000000");
  const auto objects = ToJson(bytes)["objects"];
  EXPECT_EQ(objects[0]["open_refresh"], true);
  EXPECT_EQ(objects[1]["description"], "Open Refresh");
  EXPECT_EQ(objects[2]["description"], "Open Refresh not supported");
  const std::string moved = Inspect({bytes}, {.code_points = {2, 200, 253, 100}}).text;
  EXPECT_FALSE(moved.contains("Open Refresh") || moved.contains("MDD")) << moved;
}

TEST(Output, NamesStayText) {
  const auto report = [](const std::string& name) {
    return Encode({MessageType::kPcRpt, {Lsp{.symbolic_name = name}}}).value();
  };
  const std::string name = "a\x1B[2J\n\"\xC2\x9B";
  EXPECT_EQ(ToJson(report(name))["objects"][0]["symbolic_name"], name);
  EXPECT_THAT(Inspect({report(name)}).text, ::testing::HasSubstr(R"(a\x1b[2J\x0a"\xc2\x9b)"));
  const auto invalid = ToJson(report("a\xFF"))["objects"][0];
  EXPECT_EQ(invalid["symbolic_name"], "a\\xff");
  EXPECT_EQ(invalid["symbolic_name_hex"], "61ff");
}

TEST(Output, ProblemsFailDecodeOrOnlyCheck) {
  const auto fails = [](std::string_view objects, MessageType type = MessageType::kPcUpd) {
    const Bytes bytes = Framed(type, objects);
    return std::pair(!Inspect({bytes}).failure.empty(),
                     !Inspect({bytes}, {.check = true}).failure.empty());
  };
  const std::string head = "2110000c 00000000 00000001 20100008 00001001";
  EXPECT_EQ(fails(head + "07100004"), std::pair(false, false));
  EXPECT_EQ(fails(head), std::pair(false, true));
  EXPECT_EQ(fails(head + "07100004 c8120004"), std::pair(false, true));
  EXPECT_EQ(fails(head + "0710000c 24080009 00003000"), std::pair(false, true));
  EXPECT_EQ(fails(head + "07100008 2404000c"), std::pair(true, true));
  EXPECT_EQ(fails(head + "07100008"), std::pair(true, true));
  EXPECT_EQ(fails("", MessageType{99}), std::pair(true, true));

  const auto problem = ToJson(Framed(MessageType::kPcUpd, head), {.check = true})["problems"][0];
  EXPECT_EQ(problem["rule"], "update-request");
  EXPECT_EQ(problem["offset"], 24);
  EXPECT_EQ(problem["found"], "end of message");
  EXPECT_EQ(problem["expected"], "ERO or PATH-ATTRIB");
  EXPECT_EQ(problem["pcerr"], "6/9");
}

TEST(Output, AnyMessageGivesOneLineOfAsciiJsonAndASafeTree) {
  Generator generator(6);
  for (int round = 0; round < 300; ++round) {
    const Bytes bytes = round % 2 == 0 ? generator.Damaged() : Encode(generator.NearMiss()).value();
    const std::string line = Inspect({bytes}, {.json = true, .check = true}).text;
    ASSERT_TRUE(nlohmann::json::accept(line)) << ToHex(bytes);
    ASSERT_EQ(std::ranges::count_if(line, [](unsigned char c) { return c < ' ' || c > '~'; }), 1);
    const std::string tree = Inspect({bytes}, {.check = true}).text;
    ASSERT_TRUE(IsValidUtf8(tree) && !tree.contains('\x1B')) << ToHex(bytes);
  }
}

}  // namespace
}  // namespace pcep::testing
