// Who is let in, by the real server on loopback.
#include <gmock/gmock.h>

#include <csignal>
#include <nlohmann/json.hpp>

#include "server/credentials.h"
#include "server/tokens.h"
#include "tests/support/service.h"

namespace surefoot::testing {
namespace {

using ::testing::HasSubstr;
using ::testing::Not;
using enum absl::StatusCode;

const std::string kOwn = "own-0123456789abcdef";
const std::string kReader = "reader-0123456789abcdef";
const std::string kForeign = "foreign-0123456789abcdef";
const std::string kTokens =
    "north " + kOwn + "\nnorth " + kReader + " read-only\nsouth " + kForeign + "\n";

TEST(Security, EveryRpcRefusesAMissingWrongOrForeignToken) {
  const fs::path tokens = WriteFile(Scratch("tokens"), kTokens);
  RunningServer server({"--tokens", tokens, "--state-dir", Scratch("state")});
  const Client owner(server.address, {.token = kOwn});
  Must(owner.CreateSession({}, v1::SESSION_MODE_LIVE, "a"));
  Must(owner.OpenStream("a")->Finish());
  Must(owner.UploadMap("a", ReadFile(SUREFOOT_SOURCE_DIR "/tests/fixtures/1-room.sfmap")));

  // The id is the first field of every request that has one.
  const std::string about_a =
      "\x0a\x01"
      "a";
  const std::map<std::string, std::array<absl::StatusCode, 2>> as_reader_and_foreigner = {
      {"CreateSession", {kPermissionDenied, kOk}},
      {"GetSession", {kOk, kNotFound}},
      {"ListSessions", {kOk, kOk}},
      {"DeleteSession", {kPermissionDenied, kNotFound}},
      {"Stream", {kPermissionDenied, kNotFound}},
      {"SetPose", {kPermissionDenied, kNotFound}},
      {"ResetSession", {kPermissionDenied, kNotFound}},
      {"SetMap", {kPermissionDenied, kNotFound}},
      {"FlushSession", {kPermissionDenied, kNotFound}},
      {"GetView", {kOk, kNotFound}},
      {"DownloadRecording", {kOk, kNotFound}},
      {"EraseRecordings", {kPermissionDenied, kNotFound}},
      {"ListMaps", {kOk, kOk}},
      {"UploadMap", {kPermissionDenied, kInvalidArgument}},
      {"SaveMap", {kPermissionDenied, kNotFound}},
      {"DownloadMap", {kOk, kNotFound}},
      {"DeleteMap", {kPermissionDenied, kNotFound}},
      {"Watch", {kOk, kNotFound}},
      {"GetScores", {kInvalidArgument, kNotFound}},
      {"ScoreTrajectories", {kInvalidArgument, kInvalidArgument}}};
  const auto& service = *v1::Session::descriptor()->file()->service(0);
  for (const bool stored : {false, true}) {
    if (stored) {
      server.Kill();
      server.Start();
    }
    for (int i = 0; i < service.method_count(); ++i) {
      const std::string& method = service.method(i)->name();
      const auto code = [&](const std::string& token) {
        return RawCall(server.address, method, {about_a}, token).first.code();
      };
      for (const std::string& token : {std::string(), std::string("wrong"), kOwn + "x", kOwn + kOwn,
                                       kOwn.substr(0, kOwn.size() - 1)})
        EXPECT_EQ(code(token), kUnauthenticated) << method;
      EXPECT_EQ(code(kForeign), as_reader_and_foreigner.at(method)[1]) << method;
      if (method == "CreateSession") {
        Must(Client(server.address, {.token = kForeign}).DeleteSession("a"));
        Must(Client(server.address, {.token = kForeign}).EraseRecordings("a"));
      }
      EXPECT_EQ(code(kReader), as_reader_and_foreigner.at(method)[0]) << method;
    }
    const Client foreigner(server.address, {.token = kForeign});
    EXPECT_TRUE(Must(foreigner.ListSessions()).empty());
    EXPECT_TRUE(absl::IsNotFound(foreigner.GetSession("../north/a").status()));
  }
  EXPECT_TRUE(Must(owner.GetSession("a")).finished());

  WriteFile(tokens, kOwn + " with its words out of order");
  server.process->Signal(SIGHUP);
  ASSERT_TRUE(Eventually(
      [&] { return server.process->Errors().find("tokens_kept") != std::string::npos; }));
  Must(owner.ListSessions());
  WriteFile(tokens, "south " + kForeign);
  server.process->Signal(SIGHUP);
  EXPECT_TRUE(Eventually([&] { return absl::IsUnauthenticated(owner.ListSessions().status()); }));

  std::istringstream log(server.process->Errors());
  for (std::string line; std::getline(log, line);) {
    EXPECT_TRUE(nlohmann::json::parse(line).contains("event"));
    EXPECT_THAT(line, Not(HasSubstr("0123456789")));
  }
}

TEST(Security, ATokenFileIsReadAsPeopleSaveIt) {
  std::string utf16 = "\xFF\xFE";
  for (const char c : kTokens) utf16 += {c, '\0'};
  for (const std::string& text : {utf16, "\xEF\xBB\xBF# Who may call\r\n\r\n  north\t" + kReader +
                                             " Read-Only # the dashboard\r\n"}) {
    server::Tokens tokens;
    Must(tokens.Load(WriteFile(Scratch("tokens"), text)));
    EXPECT_EQ(Must(tokens.Authorize("bearer " + kReader, server::Tokens::Need::kRead)), "north");
    EXPECT_TRUE(absl::IsPermissionDenied(
        tokens.Authorize("Bearer " + kReader, server::Tokens::Need::kWrite).status()));
  }
  for (const auto& [text, message] : {std::pair<std::string, std::string>("\n", "no tokens"),
                                      {"a short", "line 1: the token is not 16"},
                                      {kTokens + "east " + kOwn, "line 4: an earlier line"},
                                      {"a " + kOwn + " readonly", "not understood"}}) {
    EXPECT_THAT(server::Tokens().Load(WriteFile(Scratch("tokens"), text)).ToString(),
                HasSubstr(message));
  }
}

TEST(Security, TlsAndMutualTlsAdmitOnlyWhomTheyShould) {
  const fs::path ours = MakeCertificates();
  const fs::path theirs = MakeCertificates();
  const auto admits = [&](const RunningServer& server, const fs::path& trusted,
                          const fs::path& own = {}) {
    Arguments arguments = {"sessions",     "list",
                           "--server",     server.address,
                           "--token-file", WriteFile(Scratch("token"), kOwn + "\r\n")};
    if (!trusted.empty()) arguments.insert(arguments.end(), {"--tls-ca", trusted / "ca.crt"});
    if (!own.empty())
      arguments.insert(arguments.end(),
                       {"--tls-cert", own / "tls.crt", "--tls-key", own / "tls.key"});
    return Surefoot(arguments).exit_code == 0;
  };
  Arguments flags = {"--tls-cert",     ours / "tls.crt", "--tls-key",
                     ours / "tls.key", "--tokens",       WriteFile(Scratch("tokens"), kTokens)};
  const RunningServer plain(flags);
  EXPECT_TRUE(admits(plain, ours));
  EXPECT_FALSE(admits(plain, theirs));
  EXPECT_FALSE(admits(plain, {}));

  flags.insert(flags.end(), {"--tls-client-ca", ours / "ca.crt"});
  const RunningServer mutual(flags);
  EXPECT_TRUE(admits(mutual, ours, ours));
  EXPECT_FALSE(admits(mutual, ours, theirs));
  EXPECT_FALSE(admits(mutual, ours));

  const Process::Result mismatched =
      Process("surefoot-server", {"--listen", "127.0.0.1:0", "--tls-cert", ours / "tls.crt",
                                  "--tls-key", theirs / "tls.key"})
          .Wait();
  EXPECT_THAT(mismatched.err, HasSubstr("not the key of --tls-cert"));
}

TEST(Security, ListeningBeyondLoopbackTakesProtectionOrAnExplicitFlag) {
  const fs::path tls = MakeCertificates();
  for (const char* local : {"127.0.0.1:1", "127.8.0.1:1", "localhost:1", "[::1]:1", "unix:/a"})
    Must(server::CredentialsFor({.listen = local}));
  for (const char* open : {"0.0.0.0:1", "[::]:1", "192.0.2.1:1", "127.0.0.1.example:1", ":1"}) {
    server::ServerOptions options = {.listen = open};
    EXPECT_THAT(server::CredentialsFor(options).status().ToString(), HasSubstr("--insecure"))
        << open;
    EXPECT_FALSE(server::CredentialsFor({.listen = open, .tokens = "tokens"}).ok());
    Must(server::CredentialsFor({.listen = open, .insecure = true}));
    options.tls_cert = tls / "tls.crt";
    options.tls_key = tls / "tls.key";
    EXPECT_FALSE(server::CredentialsFor(options).ok());
    options.tokens = "tokens";
    Must(server::CredentialsFor(options));
  }
}

TEST(Security, NoRequestNamesAFile) {
  const RunningServer server;
  v1::SessionConfig config;
  config.mutable_robot()->add_feet("foot");
  config.mutable_robot()->set_urdf(
      WriteFile(Scratch("robot.urdf"), "<robot name='r'><link name='foot'/></robot>"));
  EXPECT_THAT(Client(server.address).CreateSession(config).status().ToString(), HasSubstr("XML"));
}

}  // namespace
}  // namespace surefoot::testing
