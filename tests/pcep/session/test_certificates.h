#pragma once

#include <fmt/format.h>
#include <fmt/ranges.h>
#include <gtest/gtest.h>
#include <openssl/pem.h>
#include <openssl/x509v3.h>

#include <array>
#include <cstdlib>
#include <filesystem>
#include <memory>
#include <string>

namespace pcep {

// A key and certificate, also written as PEM files.
struct TestIdentity {
  std::shared_ptr<EVP_PKEY> key;
  std::shared_ptr<X509> certificate;
  std::string key_file;
  std::string certificate_file;
  std::string fingerprint;
};

// Makes certificates in a temporary directory that it removes again.
class TestCertificates {
 public:
  TestCertificates() : directory_(::testing::TempDir() + "pcep-tls-XXXXXX") {
    EXPECT_NE(mkdtemp(directory_.data()), nullptr);
  }
  ~TestCertificates() { std::filesystem::remove_all(directory_); }

  // Without an issuer, a self-signed authority.
  TestIdentity Make(const std::string& name, const TestIdentity* issuer = nullptr,
                    const std::string& alt_names = "", int valid_seconds = 3600) {
    TestIdentity made{.key = {EVP_EC_gen("P-256"), EVP_PKEY_free},
                      .certificate = {X509_new(), X509_free},
                      .key_file = fmt::format("{}/{}.key", directory_, ++serial_),
                      .certificate_file = fmt::format("{}/{}.pem", directory_, serial_)};
    const TestIdentity& signer = issuer != nullptr ? *issuer : made;
    X509* x509 = made.certificate.get();
    X509_set_version(x509, X509_VERSION_3);
    ASN1_INTEGER_set(X509_get_serialNumber(x509), serial_);
    X509_gmtime_adj(X509_getm_notBefore(x509), -7200);
    X509_gmtime_adj(X509_getm_notAfter(x509), valid_seconds);
    X509_set_pubkey(x509, made.key.get());
    X509_NAME_add_entry_by_txt(X509_get_subject_name(x509), "CN", MBSTRING_UTF8,
                               reinterpret_cast<const uint8_t*>(name.c_str()), -1, -1, 0);
    X509_set_issuer_name(x509, X509_get_subject_name(signer.certificate.get()));
    if (issuer == nullptr) AddExtension(x509, NID_basic_constraints, "critical,CA:TRUE");
    if (!alt_names.empty()) AddExtension(x509, NID_subject_alt_name, alt_names);
    EXPECT_GT(X509_sign(x509, signer.key.get(), EVP_sha256()), 0);

    PEM_write_bio_X509(Create(made.certificate_file).get(), x509);
    PEM_write_bio_PrivateKey(Create(made.key_file).get(), made.key.get(), nullptr, nullptr, 0,
                             nullptr, nullptr);
    std::array<uint8_t, 32> digest{};
    X509_digest(x509, EVP_sha256(), digest.data(), nullptr);
    made.fingerprint = fmt::format("{:02X}", fmt::join(digest, ":"));
    return made;
  }

 private:
  static std::shared_ptr<BIO> Create(const std::string& file) {
    return {BIO_new_file(file.c_str(), "w"), BIO_free};
  }

  static void AddExtension(X509* x509, int id, const std::string& value) {
    X509_EXTENSION* extension = X509V3_EXT_conf_nid(nullptr, nullptr, id, value.c_str());
    EXPECT_EQ(X509_add_ext(x509, extension, -1), 1);
    X509_EXTENSION_free(extension);
  }

  std::string directory_;
  int serial_ = 0;
};

}  // namespace pcep
