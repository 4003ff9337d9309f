// The rules of the RIB stream, and restarts of either side.

#include "tests/agent/core/rig.h"

namespace pcc::test {
namespace {

const std::string kHello = "hello {client_name: 'rib' router {ipv4: '192.0.2.1'} ";

// Gives "a" a PCE's path, and creates "x".
void LetThePceWork(Rig& rig) {
  rig.Send(Update(1));
  rig.Send(Create("x"));
}

TEST(RibStream, AMessageOutOfOrderOrInvalidEndsIt) {
  std::string too_many = "changes {";
  for (uint32_t i = 0; i <= kMaxBatch; ++i) too_many += "changes {delete: 'z'} ";
  const struct {
    bool open;
    std::string message;
    Failure::Code code;
  } rows[] = {
      {false, "snapshot_end {}", Failure::kFailedPrecondition},
      {false, "hello {router {ipv4: '192.0.2.1'}}", Failure::kInvalidArgument},
      {false, "hello {client_name: 'rib'}", Failure::kInvalidArgument},
      {false, kHello + "capabilities {sr_mpls {}}}", Failure::kInvalidArgument},
      {true, kHello + "}", Failure::kFailedPrecondition},
      {true, "snapshot_end {}", Failure::kFailedPrecondition},
      {true, "capabilities {max_paths: 255}", Failure::kInvalidArgument},
      {true, "router {ipv4: '::1'}", Failure::kInvalidArgument},
      {true, too_many + "}", Failure::kResourceExhausted},
  };
  for (const auto& row : rows) {
    SCOPED_TRACE(row.message.substr(0, 80));
    Rig rig({.lsps = {Explicit("a")}});
    if (!row.open) rig.CloseRib();
    const auto outcome = rig.Tell(Proto<v1::RibMessage>(row.message));
    ASSERT_FALSE(outcome);
    EXPECT_EQ(outcome.error().code, row.code);
    EXPECT_EQ(rig.Wait(), "");
  }
}

TEST(RibStream, ABadEntryIsRejectedByItsFieldAndTheRestGoOn) {
  const std::pair<std::string, const char*> rows[] = {
      {"name: ''", "name"},
      {"setup_type: SETUP_TYPE_UNSPECIFIED", "setup_type"},
      {"endpoint: 'far away'", "endpoint"},
      {"candidate_path {}", "color"},
      {"constraints {setup_priority: 8}", "constraints.setup_priority"},
      {"associations {disjoint {}}", "associations[0].id"},
      {Route({21, 1 << 20}), "state.paths[0].segments[1].label"},
      {Route({21}, "id: 1") + Route({22}, "id: 1"), "state.paths[1].id"},
      {Route({21}, "delay_us: nan"), "state.paths[0].delay_us"},
      {Route(std::vector<uint32_t>(5000, 21)), "state.paths"},
  };
  for (const auto& [fault, field] : rows) {
    Rig rig({.lsps = {Explicit("a")}});
    ASSERT_TRUE(rig.Tell(Proto<v1::RibMessage>("changes {batch: 5 changes {put {" +
                                               Explicit("a", fault) + "}} changes {put {" +
                                               Explicit("b") + "}} changes {delete: 'z'}}")));
    EXPECT_EQ(rig.Wait(), "report b active [16001]");
    EXPECT_EQ(rig.rib().last_ack.batch(), 5U);
    ASSERT_EQ(rig.rib().last_ack.rejections_size(), 1) << field;
    EXPECT_EQ(rig.rib().last_ack.rejections(0).field(), field);
  }
}

TEST(RibStream, OnlyAWholeSnapshotSweeps) {
  Rig rig({.lsps = {Explicit("a"), Explicit("b")}});
  rig.CloseRib();
  rig.rib().lsps.erase("b");
  EXPECT_EQ(rig.OpenRib(false), "");
  EXPECT_EQ(rig.CloseRib(), "");
  EXPECT_EQ(rig.OpenRib(), "report b removed");
}

TEST(RibAway, RequestsAreRefusedAndAfterTheGraceLspsAreDown) {
  Rig rig({.lsps = {Delegated("a")}});
  rig.rib().slow = true;
  rig.Send(Create("x"));
  EXPECT_EQ(rig.CloseRib(), "error srp=7 24/2");
  EXPECT_EQ(rig.Send(Create("x")), "error srp=7 24/2");
  EXPECT_EQ(rig.Send(Update(1)), "report a srp=7 D active error=5 [16001]");
  EXPECT_EQ(rig.Wait(119s), "");
  EXPECT_EQ(rig.Wait(1s), "report a D down error=5 [16001]");
  EXPECT_EQ(All({rig.OpenRib(), rig.Wait(1s)}), "report a D active [16001]");
}

TEST(RibRestart, GetsThePcesPathsBackAndNoPceHearsOfIt) {
  Rig rig({.lsps = {Delegated("a"), Explicit("b")}});
  LetThePceWork(rig);
  rig.CloseRib();
  EXPECT_EQ(rig.OpenRib(), "");
  rig.CloseRib();
  rig.ForgetRib();
  EXPECT_EQ(rig.OpenRib(), "rib update a [16005] | rib create x [16005]");
  EXPECT_EQ(rig.Wait(1h), "");
}

TEST(RibRestart, WhatItWillNotTakeBackIsReportedGone) {
  Rig rig({});
  rig.Send(Create("x"));
  rig.CloseRib();
  rig.ForgetRib();
  rig.rib().refusal = Proto<v1::Refusal>("code: REFUSAL_CODE_UNACCEPTABLE");
  EXPECT_EQ(rig.OpenRib(), "rib create x [16005] | report x C removed");
}

TEST(LateResults, DrawAnErrorAndStillConverge) {
  Rig rig({.lsps = {Delegated("a")}});
  rig.Send(Create("x"));
  rig.rib().slow = true;
  rig.Send(Update(1));
  rig.Send(Remove(2));
  rig.Send(Create("y"));
  EXPECT_EQ(rig.Wait(10s),
            "report a srp=7 D active error=5 [16001] | error srp=7 24/2 | error srp=7 24/2");
  EXPECT_EQ(rig.Answer(),
            "report x C removed | report a D active [16005] | report y D C active [16005]");
  EXPECT_EQ(rig.Counter("operation_timeouts"), 3U);
}

TEST(LateResults, ForAnLspThatIsGoneOrAnUnknownOperation) {
  Rig rig({.lsps = {Delegated("a")}});
  rig.rib().slow = true;
  rig.Send(Update(1));
  EXPECT_EQ(rig.Delete("a"), "report a removed");
  EXPECT_EQ(rig.Answer(), "error srp=7 19/3");
  EXPECT_TRUE(rig.Tell(Proto<v1::RibMessage>("results {results {id: 99 state {}}}")));
  EXPECT_EQ(rig.Wait(), "");
}

TEST(LateResults, AreNoAnswerToALaterSession) {
  Rig rig({});
  rig.rib().slow = true;
  rig.Send(Create("x"));
  rig.Lose();
  EXPECT_EQ(rig.Return(), "open | synced");
  EXPECT_EQ(rig.Answer(), "report x D C active [16005]");
}

TEST(AgentRestart, ChangesNoForwardingAndKeepsIdsAndOwners) {
  Rig rig({.lsps = {Delegated("a")}, .pces = {"", ""}});
  rig.Send(Update(1, {Disjoint(1), Labels({16005})}).Bind({{.label = 15001}}));
  rig.Send(Create("x"), 2);
  rig.Put(Explicit("b"));
  const auto table = [&rig] {
    v1::LspInfo a = rig.Info("a");
    // It says whether the present session has seen an update.
    a.clear_delegation();
    return a.DebugString() + rig.Info("x").DebugString();
  };
  const std::string before = table();
  EXPECT_FALSE(rig.RestartAgent().contains("rib"));
  EXPECT_EQ(rig.Wait(1h), "");
  EXPECT_EQ(table(), before);
}

TEST(AgentRestart, DialsNoPceBeforeTheSnapshotIsWhole) {
  Rig rig({});
  rig.Lose();
  rig.pce().reachable = true;
  rig.StartAgent();
  EXPECT_EQ(All({rig.OpenRib(false), rig.Wait(1h)}), "");
  EXPECT_EQ(rig.Peer().reason(), "waiting for the RIB's first snapshot");
  ASSERT_TRUE(rig.Tell(Proto<v1::RibMessage>("snapshot_end {}")));
  EXPECT_EQ(rig.Wait(), "open | synced");
}

TEST(AgentRestart, AShutdownLeavesTheRibAlone) {
  Rig rig({.lsps = {Delegated("a")}, .config = "timers {state_timeout {}}"});
  LetThePceWork(rig);
  rig.agent().Shutdown(rig.now());
  EXPECT_EQ(rig.Wait(1h), "close");
}

TEST(Checkpoints, AnUnreadableOneMakesAnOrphan) {
  for (const std::string bytes : {"\x02\x08\x01", "\x01\xff", "\x01"}) {
    Rig rig({});
    rig.Send(Create("x"));
    rig.rib().lsps["x"].set_checkpoint(bytes);
    EXPECT_EQ(rig.RestartAgent(), "open | report x D S C active [16005] | synced");
    EXPECT_EQ(rig.Counter("unreadable_checkpoints"), 1U);
    EXPECT_NE(rig.rib().lsps["x"].checkpoint(), bytes);

    rig.rib().lsps["x"].set_checkpoint(bytes);
    rig.pce().reachable = false;
    EXPECT_EQ(rig.RestartAgent(), "");
    EXPECT_EQ(rig.Wait(59s), "");
    EXPECT_EQ(rig.Wait(1s), "rib remove x");
  }
}

// Routers keep these bytes across an upgrade, so this test must never be changed.
TEST(Checkpoints, VersionOneStaysReadable) {
  Rig rig({.lsps = {Explicit("x", kCandidate + R"(pce_initiated: true checkpoint:
      "\x01"                          # version
      "\x08\x2a"                      # PLSP-ID 42
      "\x12\x04pce1"                  # owner
      "\x1a\x04pce2"                  # supplier
      "\x22\x04pce1"                  # creator
      "\x32\x1b"                      # overrides:
      "\x0a\x02\x70\x01"              #   exclude_any 1
      "\x12\x06\x08\x05\x2a\x02\x08\x01"  #   link-disjoint group 5
      "\x18\x01"                      #   which replaces the LSP's own
      "\x22\x03\x08\x99\x75"          #   binding 15001
      "\x32\x06\x12\x01p\x18\xac\x02" #   candidate path p, preference 300
      "\x3a\x01w"                     # the name on the wire
      "\x40\x03"                      # created in Juniper's dialect
      )")},
           .pces = {"", "disabled: true"}});
  EXPECT_EQ(rig.start(),
            "open | report w D S C active disjoint=5 juniper=100/300 [16001] LSPA | synced");
  EXPECT_EQ(rig.Info("x").plsp_id(), 42U);
  EXPECT_EQ(rig.Info("x").supplied_by(), "pce2");
  rig.Send(Update(42));
  EXPECT_EQ(rig.rib().last_operation.update().binding_sids().at(0).label(), 15001U);
}

}  // namespace
}  // namespace pcc::test
