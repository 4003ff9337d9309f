#include "tests/pcep/session/test_certificates.h"
#include "tests/pcep/session/transport_fixture.h"

namespace pcep {
namespace {

using ::testing::HasSubstr;

class TlsTest : public TransportFixture {
 protected:
  TlsConfig Config(const TestIdentity& identity, const std::string& peer_name = "") {
    return {.certificate_file = identity.certificate_file,
            .key_file = identity.key_file,
            .ca_file = authority_.certificate_file,
            .peer_name = peer_name};
  }

  static std::string LoadFailure(const TlsConfig& config) {
    const auto context = TlsContext::Load(config, TlsRole::kClient);
    return context ? "loaded" : context.error();
  }

  // "established", or the reasons that both ends give.
  std::string Handshake(const TlsConfig& client, const TlsConfig& server) {
    Join();
    client_.connection->StartTls(TlsContext::Load(client, TlsRole::kClient).value());
    server_.connection->StartTls(TlsContext::Load(server, TlsRole::kServer).value());
    EXPECT_TRUE(RunUntil(
        [&] { return (client_.tls && server_.tls) || (client_.closed && server_.closed); }));
    if (!client_.closed) return "established";
    return "client: " + *client_.closed + "; server: " + server_.closed.value_or("");
  }

  TestCertificates certificates_;
  TestIdentity authority_ = certificates_.Make("authority");
  TestIdentity pcc_ = certificates_.Make("pcc", &authority_);
  TestIdentity pce_ = certificates_.Make("pce", &authority_, "DNS:pce.example.net,IP:192.0.2.100");
};

TEST_F(TlsTest, AuthenticatesBothEndsAndSurvivesShortWrites) {
  ASSERT_EQ(Handshake(Config(pcc_, "pce.example.net"), Config(pce_, "pcc")), "established");
  EXPECT_EQ(client_.tls->version, "TLSv1.3");
  EXPECT_EQ(client_.tls->subject, "/CN=pce");
  EXPECT_EQ(client_.tls->issuer, "/CN=authority");
  EXPECT_EQ(server_.tls->fingerprint, pcc_.fingerprint);

  const std::vector<uint8_t> written = Overfill(*client_.connection);
  bool done = false;
  client_.connection->Close(std::chrono::minutes(5), [&] { done = true; });
  ASSERT_TRUE(RunUntil([&] { return done; }));
  EXPECT_TRUE(server_.received == written);
  EXPECT_EQ(server_.closed, "the peer closed the connection");
}

TEST_F(TlsTest, PausingLosesNothing) {
  ASSERT_EQ(Handshake(Config(pcc_), Config(pce_)), "established");
  server_.after_bytes = [&] { server_.connection->PauseReading(true); };
  const std::vector<uint8_t> written = Pattern(700'000);
  client_.connection->Write(written);
  while (server_.received.size() < written.size()) {
    const size_t before = server_.received.size();
    server_.connection->PauseReading(false);
    ASSERT_TRUE(RunUntil([&] { return server_.received.size() > before; }));
  }
  EXPECT_TRUE(server_.received == written);
}

TEST_F(TlsTest, TakesAClientHelloThatWasReadBeforeStartTls) {
  ASSERT_NO_FATAL_FAILURE(Join());
  client_.connection->StartTls(TlsContext::Load(Config(pcc_), TlsRole::kClient).value());
  client_.connection->Write(Pattern(64));
  ASSERT_TRUE(RunUntil([&] { return !server_.received.empty(); }));
  const std::vector<uint8_t> hello = std::exchange(server_.received, {});
  EXPECT_EQ(hello[0], 22) << "not a TLS handshake record";
  server_.connection->StartTls(TlsContext::Load(Config(pce_), TlsRole::kServer).value(), hello);
  ASSERT_TRUE(RunUntil([&] { return server_.received.size() == 64; }));
  EXPECT_EQ(server_.received, Pattern(64));
}

TEST_F(TlsTest, RefusesStrangersOnEitherSide) {
  const TestIdentity other = certificates_.Make("other authority");
  const TestIdentity stranger = certificates_.Make("stranger", &other);
  EXPECT_THAT(Handshake(Config(pcc_), Config(stranger)),
              HasSubstr("client: TLS handshake failed: the peer's certificate is not trusted"));
  EXPECT_FALSE(client_.tls);
  EXPECT_THAT(Handshake(Config(stranger), Config(pce_)),
              HasSubstr("server: TLS handshake failed: the peer's certificate is not trusted"));
  EXPECT_FALSE(server_.tls);
  EXPECT_THAT(*client_.closed, HasSubstr("unknown ca"));
}

TEST_F(TlsTest, RefusesAnExpiredCertificate) {
  const TestIdentity expired = certificates_.Make("pce", &authority_, "", -3600);
  EXPECT_THAT(Handshake(Config(pcc_), Config(expired)), HasSubstr("certificate has expired"));
}

TEST_F(TlsTest, AlternativeNamesTakePrecedenceOverTheCommonName) {
  EXPECT_EQ(Handshake(Config(pcc_, "192.0.2.100"), Config(pce_)), "established");
  for (const std::string name : {"192.0.2.101", "other.example.net", "pce"}) {
    EXPECT_THAT(Handshake(Config(pcc_, name), Config(pce_)),
                HasSubstr("does not carry the name " + name));
  }
  const TestIdentity bare = certificates_.Make("192.0.2.5", &authority_);
  const TestIdentity both = certificates_.Make("192.0.2.5", &authority_, "IP:192.0.2.6");
  EXPECT_EQ(Handshake(Config(pcc_, "192.0.2.5"), Config(bare)), "established");
  EXPECT_THAT(Handshake(Config(pcc_, "192.0.2.5"), Config(both)), HasSubstr("does not carry"));
}

TEST_F(TlsTest, TrustsByFingerprint) {
  const TestIdentity self_signed = certificates_.Make("line\nbreak");
  TlsConfig pinned = Config(pcc_);
  pinned.fingerprints = {pcc_.fingerprint, self_signed.fingerprint};
  std::erase(pinned.fingerprints[1], ':');
  EXPECT_THAT(Handshake(pinned, Config(self_signed)), HasSubstr("not trusted"));
  EXPECT_THAT(Handshake(pinned, Config(pce_)), HasSubstr(pce_.fingerprint + ", which is not"));
  pinned.ca_file.clear();
  EXPECT_THAT(Handshake(pinned, Config(pce_)), HasSubstr("not listed"));
  ASSERT_EQ(Handshake(pinned, Config(self_signed)), "established");
  EXPECT_EQ(client_.tls->subject, "/CN=line\\x0Abreak");
}

TEST_F(TlsTest, NeverDeliversPlainTextAfterStartTls) {
  ASSERT_NO_FATAL_FAILURE(Join());
  client_.connection->StartTls(TlsContext::Load(Config(pcc_), TlsRole::kClient).value());
  server_.connection->Write(std::vector<uint8_t>{0x20, 2, 0, 4, 0x20, 2, 0, 4});
  ASSERT_TRUE(RunUntil([&] { return client_.closed.has_value(); }));
  EXPECT_THAT(*client_.closed, HasSubstr("TLS handshake failed"));
  EXPECT_TRUE(client_.received.empty());
}

TEST_F(TlsTest, LoadFailuresNameTheFileAndTheCause) {
  const auto with = [&](auto TlsConfig::* field, const auto& value) {
    TlsConfig config = Config(pcc_);
    config.*field = value;
    return LoadFailure(config);
  };
  EXPECT_EQ(with(&TlsConfig::certificate_file, "absent.pem"),
            "cannot load the TLS certificate absent.pem: No such file or directory");
  EXPECT_THAT(with(&TlsConfig::key_file, pce_.key_file), HasSubstr("key values mismatch"));
  EXPECT_THAT(with(&TlsConfig::key_file, ""), HasSubstr("a certificate and its key"));
  EXPECT_THAT(with(&TlsConfig::ca_file, pcc_.key_file), HasSubstr("CA file " + pcc_.key_file));
  EXPECT_THAT(with(&TlsConfig::ca_file, ""), HasSubstr("a CA file or a fingerprint"));
  EXPECT_THAT(with(&TlsConfig::fingerprints, std::vector<std::string>{"AB:CD"}),
              HasSubstr("64 hex digits"));
}

}  // namespace
}  // namespace pcep
