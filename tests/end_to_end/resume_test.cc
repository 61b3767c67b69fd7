// Servers that die, connections that break and disks that fill, as real processes on loopback.
#include <gmock/gmock.h>

#include <csignal>
#include <random>

#include "client/library/measurements.h"
#include "client/replay/replay.h"
#include "tests/support/scenario.h"
#include "tests/support/service.h"

namespace surefoot::testing {
namespace {

using ::testing::HasSubstr;

fs::path LidarLog() {
  return Simulated({.world = sim::WorldKind::kOutdoor, .seconds = 15, .stand_seconds = 0.5});
}

// Replays the log, and calls `disturb` at `times` random moments. Returns all that came of it.
std::string Disturbed(const Client& client, const fs::path& log, int times = 0,
                      const std::function<void()>& disturb = nullptr) {
  std::mt19937 random(7);
  std::vector<double> moments(times);
  for (double& moment : moments) moment = std::uniform_real_distribution(0.02, 1.)(random);
  std::ranges::sort(moments, std::greater());
  const replay::OutputPaths out = {
      Scratch("out.tum"), Scratch("states.csv"), {}, Scratch("map.pcd")};
  const auto progress = [&](double share) {
    if (moments.empty() || share < 0.9 * moments.back()) return true;
    moments.pop_back();
    std::this_thread::sleep_for(std::chrono::microseconds(random() % 20'000));
    disturb();
    return true;
  };
  const replay::ReplayResult result =
      Must(replay::Replay(client, {.log = {log}, .outputs = out, .progress = progress}));
  EXPECT_TRUE(moments.empty());
  EXPECT_EQ(result.poses, 7500);
  return absl::StrCat(ReadFile(out.trajectory), ReadFile(out.states), ReadFile(out.map),
                      result.scores.value().ate_m.rmse, " ", result.summary.lidar().used());
}

int Count(const std::string& text, const std::string& word) {
  int count = 0;
  for (size_t at = 0; (at = text.find(word, at)) != std::string::npos; ++at) ++count;
  return count;
}

TEST(Resume, TwentyKillsChangeNoByteAndTheRecordingRepeatsTheRun) {
  const fs::path log = LidarLog();
  const std::string undisturbed = Disturbed(Client(RunningServer().address), log);
  const fs::path state = Scratch("state");
  RunningServer server({"--state-dir", state});
  std::mt19937 random(1);
  EXPECT_TRUE(Disturbed(Client(server.address), log, 20, [&] {
                // So that each kill finds the session running.
                EXPECT_TRUE(Eventually(
                    [&] { return Count(server.process->Errors(), "\"session\":") > 0; }));
                std::this_thread::sleep_for(std::chrono::milliseconds(random() % 40));
                server.Kill();
                server.Start();
              }) == undisturbed);
  const fs::path recording = *fs::directory_iterator(state / "recordings/default");
  EXPECT_TRUE(Disturbed(Client(server.address), recording) == undisturbed);
}

TEST(Resume, NorDoCutConnections) {
  const fs::path log = LidarLog();
  const RunningServer server;
  Relay relay(server.address);
  EXPECT_TRUE(Disturbed(Client(relay.address), log, 20, [&] { relay.Cut(); }) ==
              Disturbed(Client(server.address), log));
  EXPECT_GT(relay.connections(), 10);
}

// Two servers that share a state directory, behind deploy/haproxy.cfg.
class BehindHaproxy : public ::testing::Test {
 protected:
  void SetUp() override {
    if (!fs::exists("/usr/sbin/haproxy")) GTEST_SKIP() << "HAProxy is not installed";
    ASSERT_TRUE(Eventually([&] { return client.ListSessions().ok(); })) << proxy.Errors();
  }

  const fs::path tls = MakeCertificates();
  const std::string token = "0123456789abcdef";
  const Arguments flags = {"--state-dir", Scratch("state"),
                           "--tls-cert",  tls / "tls.crt",
                           "--tls-key",   tls / "tls.key",
                           "--tokens",    WriteFile(Scratch("tokens"), "fleet " + token)};
  std::array<RunningServer, 2> servers = {RunningServer(flags), RunningServer(flags)};
  const std::string address = FreeAddress();
  const Process proxy{
      "env",
      {"SUREFOOT_BIND=" + address, "SUREFOOT_TLS=" + tls.string(),
       "SUREFOOT_SERVER_1=" + servers[0].address, "SUREFOOT_SERVER_2=" + servers[1].address,
       "/usr/sbin/haproxy", "-db", "-n", "100", "-f", SUREFOOT_SOURCE_DIR "/deploy/haproxy.cfg"}};
  const Client client{address, {.token = token, .root_certificates = ReadFile(tls / "ca.crt")}};
};

TEST_F(BehindHaproxy, AStreamThatIsFullBothWaysKeepsFlowing) {
  Received received;
  const auto stream = client.OpenStream(
      Must(client.CreateSession({}, v1::SESSION_MODE_REPLAY)).id(), received.Options());
  // Each round is 10 MB of output, and then a scan that is larger than any window.
  for (int round = 0; round < 8; ++round) {
    for (int i = 0; i < 10; ++i) Must(stream->SendAndWait(Batch(1000 * (10 * round + i), 1000)));
    v1::StreamRequest batch;
    *batch.add_measurements() = ScanMeasurement(0, std::vector<float>(size_t{1} << 21), true);
    Must(stream->SendAndWait(std::move(batch)));
  }
  EXPECT_EQ(Must(stream->Finish()).imu().used(), 80'000);
  EXPECT_EQ(received.stamps().size(), 80'000);
}

TEST_F(BehindHaproxy, KillingOneOfTwoServersChangesNoByte) {
  const fs::path log = LidarLog();

  const RunningServer* survivor = nullptr;
  EXPECT_TRUE(Disturbed(client, log, 1, [&] {
                const size_t busy =
                    Count(servers[0].process->Errors(), "session_created") == 1 ? 0 : 1;
                servers.at(busy).Kill();
                survivor = &servers.at(1 - busy);
              }) == Disturbed(Client(RunningServer().address), log));
  EXPECT_EQ(Count(survivor->process->Errors(), "session_created"), 0);
  EXPECT_EQ(Count(survivor->process->Errors(), "session_recovered"), 1);
}

// ./dev kills asks for many more.
TEST_F(BehindHaproxy, AnyMixtureOfKillsCutsAndFailoversChangesNoByte) {
  const char* given = std::getenv("SUREFOOT_KILLS");
  const int count = given != nullptr ? std::stoi(given) : 6;
  const fs::path log = LidarLog();
  const std::string undisturbed = Disturbed(Client(RunningServer().address), log);
  Relay relay(address);
  const Client distant(relay.address, {.token = token,
                                       .root_certificates = ReadFile(tls / "ca.crt"),
                                       .patience = std::chrono::seconds(60)});
  std::mt19937 random(1);
  // One that is killed alone stays down until the next kill, so that the other must take over.
  const auto disturb = [&] {
    const uint32_t kind = random() % 4;
    if (kind >= 2) return relay.Cut();
    RunningServer& spared = servers.at(random() % 2);
    RunningServer& killed = &spared == servers.data() ? servers[1] : servers[0];
    killed.Kill();
    if (kind == 0) spared.Kill();
    if (!spared.process) spared.Start();
  };
  constexpr int kInOneReplay = 50;
  for (int done = 0; done < count; done += kInOneReplay)
    ASSERT_TRUE(Disturbed(distant, log, std::min(count - done, kInOneReplay), disturb) ==
                undisturbed)
        << done;
}

TEST(Resume, ATlsClientFindsItsServerAgainWithinItsPatience) {
  const fs::path tls = MakeCertificates();
  RunningServer server({"--state-dir", Scratch("state"), "--tls-cert", tls / "tls.crt", "--tls-key",
                        tls / "tls.key"});
  const Client client(server.address, {.root_certificates = ReadFile(tls / "ca.crt"),
                                       .patience = std::chrono::seconds(9)});
  const auto stream = client.OpenStream(Must(client.CreateSession({})).id());
  server.Kill();
  std::this_thread::sleep_for(std::chrono::milliseconds(300));
  server.Start();
  Must(stream->SendAndWait(Batch(0, 10)));
  EXPECT_EQ(Must(stream->Finish()).imu().used(), 10);
}

TEST(Resume, ASessionNeverRunsOnTwoServers) {
  const Arguments flags = {"--state-dir", Scratch("state")};
  const RunningServer first(flags);
  const RunningServer second(flags);
  const Client one(first.address);
  const Client other(second.address, {.patience = {}});
  Must(one.CreateSession({}, v1::SESSION_MODE_LIVE, ".."));
  const auto older = one.OpenStream("..");
  Must(older->SendAndWait(Batch(0, 100)));
  ASSERT_TRUE(Eventually([&] { return Must(one.GetSession("..")).summary().imu().used() == 100; }));
  EXPECT_TRUE(absl::IsAlreadyExists(other.CreateSession({}, v1::SESSION_MODE_LIVE, "..").status()));
  EXPECT_THAT(other.GetSession("..").status().ToString(), HasSubstr("running on another server"));
  EXPECT_TRUE(Must(other.ListSessions()).at(0).stored());

  // A server that is frozen, and so may wake, keeps its session.
  first.process->Signal(SIGSTOP);
  EXPECT_TRUE(absl::IsUnavailable(other.OpenStream("..")->Finish().status()));
  first.process->Signal(SIGCONT);

  const auto newer = Client(second.address).OpenStream("..");
  Must(newer->SendAndWait(Batch(100, 100)));
  EXPECT_EQ(Must(newer->Finish()).imu().used(), 200);
  EXPECT_TRUE(Eventually([&] { return absl::IsAborted(older->status()); }));
}

TEST(Resume, TheBufferIsBoundedAndWhatItTookIsDeliveredOnce) {
  RunningServer server({"--state-dir", Scratch("state")});
  const Client client(server.address);
  Received received;
  const auto stream =
      client.OpenStream(Must(client.CreateSession({})).id(), received.Options(20'000));
  std::vector<int64_t> sent;
  const auto send = [&](int count) {
    for (int i = 0; i < count; ++i) {
      const v1::Measurement sample = Imu(std::ssize(sent));
      if (stream->Send(sample)) sent.push_back(sample.stamp_ns());
    }
  };
  send(200);
  ASSERT_TRUE(Eventually([&] { return received.stamps().size() == 200; }));
  server.Kill();
  ASSERT_TRUE(Eventually([&] { return !stream->connected(); }));
  send(1500);
  EXPECT_GT(stream->dropped(), 0);
  EXPECT_EQ(sent.size() + stream->dropped(), 1700);
  Must(stream->status());
  server.Start();
  EXPECT_EQ(Must(stream->Finish()).imu().used(), sent.size());
  EXPECT_EQ(received.stamps(), sent);
}

TEST(Resume, AReplayThatEndsAtOnceIsToldOfAFullDiskToo) {
  const RunningServer server({"--state-dir", Scratch("state")});
  const Client client(server.address);
  const std::string id = Must(client.CreateSession({}, v1::SESSION_MODE_REPLAY)).id();
  server.process->LimitFileSize(4096);
  Received received;
  const auto stream = client.OpenStream(id, received.Options());
  Must(stream->SendAndWait(Batch(0, 100)));
  EXPECT_EQ(Must(stream->Finish()).imu().used(), 100);
  EXPECT_EQ(Count(received.warnings(), "cannot be recorded"), 1);
}

TEST(Resume, AFullDiskIsReportedAndEstimationGoesOn) {
  RunningServer server({"--state-dir", Scratch("state")});
  const Client client(server.address);
  Received received;
  const std::string id = Must(client.CreateSession({})).id();
  auto stream = client.OpenStream(id, received.Options(4 << 20));
  Must(stream->SendAndWait(Batch(0, 100)));
  ASSERT_TRUE(Eventually([&] { return received.acknowledged() == 100; }));

  server.process->LimitFileSize(4096);
  Must(stream->SendAndWait(Batch(100, 100)));
  ASSERT_TRUE(Eventually([&] { return Count(received.warnings(), "cannot be recorded") == 1; }));
  const auto newcomer =
      client.OpenStream(Must(client.CreateSession({}, v1::SESSION_MODE_LIVE, "newcomer")).id());
  Must(newcomer->SendAndWait(Batch(0, 10)));

  // More than the server holds back, so the recording gets a gap.
  for (int i = 0; i < 40; ++i) {
    v1::StreamRequest batch = Batch(200 + i, 1);
    *batch.add_measurements() = ScanMeasurement(0, std::vector<float>(size_t{1} << 18), true);
    Must(stream->SendAndWait(batch));
  }
  ASSERT_TRUE(Eventually([&] { return received.stamps().size() == 240; }));
  EXPECT_EQ(received.acknowledged(), 100);
  EXPECT_GT(stream->unprotected(), 0);

  server.process->LimitFileSize(UINT64_MAX);
  ASSERT_TRUE(Eventually([&] {
    return received.acknowledged() == 280 &&
           Count(received.warnings(), "being recorded again") == 1;
  }));
  stream.reset();
  server.Kill();
  server.Start();
  EXPECT_EQ(Must(client.GetSession(id)).summary().imu().used(), 240);
  EXPECT_EQ(Must(newcomer->Finish()).imu().used(), 10);
}

}  // namespace
}  // namespace surefoot::testing
