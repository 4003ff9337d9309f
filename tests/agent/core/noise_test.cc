// Random messages, aimed at LSPs and requests that exist.

#include <random>

#include "pcep/wire/codec.h"
#include "tests/agent/core/rig.h"
#include "tests/pcep/generator/generator.h"

namespace pcc::test {
namespace {

Scene BusyScene() {
  return {.lsps = {Delegated("a", kCandidate), Delegated("b"), Dynamic("c", "delegate: true")},
          .open = PolicyOpen()};
}

TEST(Noise, ARequestWithAnyAttributesGetsExactlyOneAnswer) {
  pcep::testing::Generator generator(1);
  std::mt19937 random(1);
  Rig rig(BusyScene());
  int applied = 0;
  for (int round = 0; round < 5000; ++round) {
    const pcep::Message donor = generator.Valid(pcep::MessageType::kPcUpd, pcep::Order::kPublished);
    Objects rest = random() % 2 == 0 ? TwoPaths({Policy()}) : Objects{Labels({17})};
    for (const pcep::Object& object : donor.objects) {
      if (!object.As<pcep::Srp>() && !object.As<pcep::Lsp>() && random() % 4 == 0) {
        rest.push_back(object);
      }
    }
    Request request =
        round % 2 == 0 ? Update(1 + random() % 2, rest) : Create(std::to_string(round), rest);
    request.Bind(donor.First<pcep::Lsp>()->bindings);
    const std::string heard = rig.Send(request);
    ASSERT_EQ(Occurrences(heard, "srp=7"), 1) << round << ": " << heard;
    ASSERT_FALSE(heard.contains("close")) << round << ": " << heard;
    applied += Occurrences(heard, "rib ");
  }
  EXPECT_GT(applied, 500);
  // All that was accepted can be stored, and read back.
  EXPECT_FALSE(rig.RestartAgent().contains("rib "));
  EXPECT_EQ(rig.Counter("unreadable_checkpoints"), 0U);
  EXPECT_EQ(rig.Counter("rejected_changes"), 0U);
}

TEST(Noise, NoMessageHarmsTheAgent) {
  using enum pcep::MessageType;
  constexpr pcep::MessageType kTypes[] = {kPcRep, kPcNtf, kPcErr, kPcMonRep, kPcUpd, kPcInitiate};
  pcep::testing::Generator generator(2);
  std::mt19937 random(2);
  for (int session = 0; session < 1000; ++session) {
    Rig rig(BusyScene());
    for (int round = 0; round < 8 && rig.pce().link != 0; ++round) {
      pcep::Message message = round % 2 == 0
                                  ? generator.Valid(kTypes[random() % 6], pcep::Order::kPublished)
                                  : generator.NearMiss();
      for (pcep::Object& object : message.objects) {
        if (auto* lsp = object.As<pcep::Lsp>()) lsp->plsp_id = random() % 5;
        if (auto* rp = object.As<pcep::Rp>()) rp->request_id = 1;
      }
      if (pcep::Encode(message)) rig.Send(message);
    }
    rig.Lose();
    const std::string heard = rig.Return();
    ASSERT_TRUE(heard.contains("report a D S") && heard.contains("synced")) << heard;
  }
}

}  // namespace
}  // namespace pcc::test
