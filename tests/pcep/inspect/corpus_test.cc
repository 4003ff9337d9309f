// Messages from other implementations, against the values that tshark finds in them.
#include <gtest/gtest.h>

#include <filesystem>
#include <map>
#include <sstream>

#include "pcep/grammar/grammar.h"
#include "pcep/wire/codec.h"
#include "tests/pcep/generator/hex.h"
#include "tests/pcep/inspect/inspect_helpers.h"

namespace pcep::testing {
namespace {

using nlohmann::json;

class Corpus : public ::testing::Test {
 protected:
  static std::string Path(const std::string& name) { return "../shared/corpus/" + name; }
  static Message Load(const std::string& name) { return Decode(ReadFile(Path(name))).value(); }

  void SetUp() override {
    if (!std::filesystem::exists(Path("index.tsv"))) GTEST_SKIP() << "../shared is absent";
  }
};

// The decoder's JSON in the shape of expected.json.
json InCorpusTerms(const json& message) {
  json out = {{"message_type", message["type"]},
              {"message_name", message["name"]},
              {"length", message["length"]},
              {"object_classes", json::array()}};
  for (const json& object : message["objects"]) {
    out["object_classes"].push_back(object["class"]);
    for (const std::string key : {"plsp_id", "srp_id", "request_id", "symbolic_name"}) {
      if (object.contains(key)) out[key + "s"].push_back(object[key]);
    }
    for (const json& hop : object.value("subobjects", json::array())) {
      if (hop["subobject_type"] == 36) out["sr_labels"].push_back(hop["label"]);
    }
    if (object["class"] == 1) {
      out["keepalive"] = object["keepalive"];
      out["deadtimer"] = object["dead_timer"];
    } else if (object["class"] == 4) {
      const json& destination =
          object.contains("destination") ? object["destination"] : object["destinations"][0];
      out["endpoints"].push_back({{"source", object["source"]}, {"destination", destination}});
    } else if (object["class"] == 13) {
      out["errors"].push_back({{"type", object["error_type"]}, {"value", object["error_value"]}});
    } else if (object["class"] == 15) {
      out["close_reason"] = object["reason"];
    }
  }
  return out;
}

TEST_F(Corpus, ValidMessagesHaveTheirExpectedValues) {
  const json all = json::parse(ReadFile(Path("expected.json")));
  ASSERT_GT(all.size(), 50U);
  for (const auto& [name, entry] : all.items()) {
    json expected = entry;
    expected.erase("note");
    const Bytes bytes = ReadFile(Path(name));
    EXPECT_EQ(Inspect({bytes}).failure, "") << name;
    EXPECT_EQ(InCorpusTerms(ToJson(bytes)), expected) << name;
    EXPECT_EQ(Encode(Load(name)).value().size(), bytes.size()) << name;
    EXPECT_EQ(Reading(bytes).messages, std::vector<Bytes>{bytes}) << name;
  }
}

TEST_F(Corpus, CheckAgreesWithTheVerdicts) {
  // Labelled valid, but not by the rules. See docs/grammar.md.
  const std::map<std::string, std::string> disputed = {
      {"odl_pcmonreq_inline_l953.bin", "expected PCC-ID-REQ"},
      {"odl_pcrep_pcrep-2.bin", "<response>: found RP"},
      {"odl_pcrep_pcrepmon-5.bin", "<metric-pce-id>"},
  };
  std::ifstream index(Path("index.tsv"));
  std::string line;
  std::getline(index, line);
  size_t rows = 0;
  for (; std::getline(index, line); ++rows) {
    std::vector<std::string> columns;
    std::istringstream stream(line);
    for (std::string column; std::getline(stream, column, '\t');) columns.push_back(column);
    const std::string& name = columns[0];
    const std::string& expect = columns[9];
    const Bytes bytes = ReadFile(Path(name));
    const std::string failure = Inspect({bytes}, {.check = true}).failure;
    if (disputed.contains(name)) {
      EXPECT_TRUE(failure.contains(disputed.at(name))) << name << ": " << failure;
    } else {
      EXPECT_EQ(failure.empty(), columns[8] == "valid") << name << ": " << failure;
    }
    if (expect.starts_with("pcerr ")) {
      const json problems = ToJson(bytes, {.check = true})["problems"];
      const auto is_stated = [&](const json& problem) {
        return problem["pcerr"] == expect.substr(6);
      };
      EXPECT_TRUE(std::ranges::any_of(problems, is_stated)) << name << ": " << problems;
    } else if (expect == "reject") {
      EXPECT_TRUE(!Decode(bytes) || Check(Load(name)).refused()) << name;
    }
  }
  EXPECT_GT(rows, 100U);
}

TEST_F(Corpus, EverythingThatRealPcesSentIsAccepted) {
  for (const char* folder : {"pola", "netphony"}) {
    for (const auto& entry : std::filesystem::directory_iterator(Path(folder))) {
      if (entry.path().extension() != ".bin") continue;
      SCOPED_TRACE(entry.path().string());
      const auto message = Decode(ReadFile(entry.path()));
      ASSERT_EQ(message.has_value(), !entry.path().string().contains("malformed"));
      if (!message) continue;
      EXPECT_EQ(FirstFault(message->objects), nullptr);
      EXPECT_FALSE(Check(*message).refused());
      const Ero* ero = message->First<Ero>();
      EXPECT_TRUE(ero == nullptr || CheckEro(ero->subobjects));
    }
  }
}

TEST_F(Corpus, PolaValues) {
  const Message open = Load("pola/rfc-open-echo.bin");
  const OpenTlvs& tlvs = open.First<Open>()->tlvs;
  EXPECT_EQ(tlvs.path_setup->sr->msd, 10);
  EXPECT_EQ(tlvs.path_setup->srv6->msds, (std::vector<Srv6Msd>{{41, 8}, {44, 8}}));
  EXPECT_EQ(tlvs.association_types, std::vector<uint16_t>{6});
  EXPECT_EQ(tlvs.multipath, (MultipathCapability{4, true}));
  EXPECT_EQ(tlvs.speaker_entity_id, "pcc1");

  const Message initiate = Load("pola/rfc-srv6-usid-initiate.bin");
  const auto& hop = std::get<Srv6Subobject>(initiate.First<Ero>()->subobjects[0]);
  EXPECT_EQ(hop.sid, Ip("fcbb:bb00:2::"));
  EXPECT_EQ(hop.behavior, 48);
  EXPECT_EQ(hop.structure, (SidStructure{32, 16, 0, 80}));
  EXPECT_EQ(initiate.First<Association>()->policy_id, (SrPolicyId{300, Ip("2001:db8:1::3")}));
  EXPECT_EQ(ParseCiscoPolicy(*initiate.First<VendorInformation>()), (CiscoPolicy{300, 100}));
  EXPECT_EQ(Encode(initiate).value(), ReadFile(Path("pola/rfc-srv6-usid-initiate.bin")));

  const Message juniper = Load("pola/juniper-srmpls-initiate.bin");
  EXPECT_EQ(juniper.First<Association>()->juniper_policy_id, (SrPolicyId{100, Ip("192.0.2.3")}));
  EXPECT_EQ(juniper.First<Association>()->juniper_preference, 100U);
}

TEST_F(Corpus, NetphonyValues) {
  EXPECT_EQ(Load("netphony/master-open.bin").First<Open>()->tlvs.legacy_sr->msd, 10);
  EXPECT_EQ(Load("netphony/master-pcrep-nopath.bin").First<NoPath>()->vector,
            no_path_bits::kUnknownDestination);
  const Message initiate = Load("netphony/develop-initiate-srpolicy.bin");
  EXPECT_EQ(initiate.First<Association>()->candidate_path_id,
            (CandidatePathId{10, 0, Ip("10.95.47.193"), 0}));
  EXPECT_EQ(initiate.First<Association>()->preference, 102U);
}

}  // namespace
}  // namespace pcep::testing
