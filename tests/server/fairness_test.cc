// No owner can starve or displace another. Each server runs under a cap on memory.
#include <gmock/gmock.h>
#include <grpcpp/create_channel.h>

#include <csignal>
#include <future>

#include "client/library/client.h"
#include "client/library/measurements.h"
#include "surefoot/v1/service.grpc.pb.h"
#include "tests/support/service.h"

namespace surefoot::testing {
namespace {

using ::testing::HasSubstr;

const std::string kHog = "hog-0123456789abcdef";
const std::string kRobot = "robot-0123456789abcdef";

class Fairness : public ::testing::Test {
 protected:
  void Start(Arguments flags = {}) {
    flags.insert(flags.end(), {"--tokens", tokens_});
    server_.emplace(flags);
    // Its threads' stacks and its allocator's reserve count too, and are most of this.
    server_->process->LimitMemory(uint64_t{2} << 30);
    hog_.emplace(server_->address, ClientOptions{.token = kHog});
    robot_.emplace(server_->address, ClientOptions{.token = kRobot});
  }
  void TearDown() override {
    const auto stream = robot_->OpenStream(Must(robot_->CreateSession({})).id());
    Must(stream->SendAndWait(Batch(0, 100)));
    EXPECT_EQ(Must(stream->Finish()).imu().used(), 100);
    EXPECT_LT(server_->process->PeakMegabytes(), 400);
  }

  const fs::path tokens_ = WriteFile(Scratch("tokens"), "hog " + kHog + "\nrobot " + kRobot);
  std::optional<RunningServer> server_;
  std::optional<Client> hog_;
  std::optional<Client> robot_;
};

TEST_F(Fairness, AHeavyBatchBlocksNoCall) {
  Start();
  v1::SessionConfig config;
  config.mutable_estimator()->set_type(v1::EstimatorConfig::SMOOTHER);
  config.mutable_estimator()->set_window(100);
  config.mutable_estimator()->set_iterations(10);
  const auto stream =
      hog_->OpenStream(Must(hog_->CreateSession(config, v1::SESSION_MODE_LIVE, "a")).id());
  Must(stream->SendAndWait(Batch(0, 100'000)));
  const auto used = [&] { return Must(hog_->ListSessions()).at(0).summary().imu().used(); };
  ASSERT_TRUE(Eventually([&] { return used() > 0; }));
  std::vector<std::future<uint64_t>> lists(8);
  for (auto& list : lists) list = std::async(std::launch::async, used);
  // They are answered while it is still at work, which takes minutes.
  for (auto& list : lists) EXPECT_LT(list.get(), 100'000);
  TearDown();
  EXPECT_LT(used(), 100'000);
  Must(hog_->DeleteSession("a"));
}

TEST_F(Fairness, IdleUploadsBlockNoScoringAndEndWithTheirToken) {
  Start();
  v1::Surefoot::Stub stub(
      grpc::CreateChannel(server_->address, grpc::InsecureChannelCredentials()));
  std::array<grpc::ClientContext, 4> contexts;
  std::array<v1::Scores, 4> scores;
  std::vector<std::unique_ptr<grpc::ClientAsyncWriter<v1::ScoreTrajectoriesRequest>>> uploads;
  std::array<grpc::Status, 4> ends;
  grpc::CompletionQueue events;
  void* tag = nullptr;
  bool ok = false;
  for (size_t i = 0; i < contexts.size(); ++i) {
    contexts[i].AddMetadata("authorization", "Bearer " + kHog);
    uploads.push_back(stub.AsyncScoreTrajectories(&contexts[i], &scores[i], &events, &events));
    events.Next(&tag, &ok);
    uploads.back()->Finish(&ends[i], &ends[i]);
  }
  const auto score = [](const Client& client) {
    return client.ScoreTrajectories([](auto&) { return false; }).status();
  };
  ASSERT_TRUE(Eventually([&] { return absl::IsResourceExhausted(score(*hog_)); }));
  EXPECT_THAT(score(*robot_).ToString(), HasSubstr("nothing to score"));
  WriteFile(tokens_, "robot " + kRobot);
  server_->process->Signal(SIGHUP);
  for (size_t i = 0; i < contexts.size(); ++i) events.Next(&tag, &ok);
  for (const grpc::Status& end : ends) EXPECT_EQ(end.error_code(), grpc::UNAUTHENTICATED);
}

TEST_F(Fairness, CallsWithoutATokenAreNotRead) {
  Start();
  const std::vector<std::string> large = {std::string(size_t{40} << 20, 'x')};
  std::vector<std::future<absl::Status>> calls(12);
  for (auto& call : calls)
    call = std::async(std::launch::async,
                      [&] { return RawCall(server_->address, "CreateSession", large).first; });
  for (auto& call : calls) EXPECT_TRUE(absl::IsUnauthenticated(call.get()));
  EXPECT_LT(server_->process->PeakMegabytes(), 150);
}

TEST_F(Fairness, ATagWithManyAttributesIsRefused) {
  Start();
  v1::SessionConfig config;
  std::string urdf = "<robot name='<>'><!-- ' --><link";
  for (int i = 0; i < 40'000; ++i) urdf += " a" + std::to_string(i) + "='>'";
  config.mutable_robot()->set_urdf(urdf + "/></robot>");
  EXPECT_THAT(hog_->CreateSession(config).status().ToString(),
              HasSubstr("line 1: a tag has more than 64 attributes"));
}

TEST_F(Fairness, AnOwnerCannotTakeEverySession) {
  Start({"--max-sessions", "8"});
  for (int i = 0; i < 7; ++i) Must(hog_->CreateSession({}));
  EXPECT_THAT(hog_->CreateSession({}).status().ToString(),
              HasSubstr("this owner already has 7 sessions"));
}

TEST_F(Fairness, NorAllTheMemory) {
  Start({"--owner-memory-gb", "0.05"});
  v1::SessionConfig config;
  config.mutable_estimator()->set_type(v1::EstimatorConfig::SMOOTHER);
  config.mutable_estimator()->set_window(1);
  config.mutable_estimator()->set_smoothed(v1::EstimatorConfig::WHOLE_LOG);
  const auto stream =
      hog_->OpenStream(Must(hog_->CreateSession(config, v1::SESSION_MODE_REPLAY)).id());
  for (int i = 0; i < 400 && stream->SendAndWait(Batch(1000 * i, 1000)).ok();) ++i;
  EXPECT_THAT(stream->Finish().status().ToString(), HasSubstr("--owner-memory-gb"));
}

TEST_F(Fairness, NorAllTheDiskAndNoOtherUserReadsIt) {
  const fs::path state = Scratch("state");
  Start({"--state-dir", state, "--owner-gb", "0.001"});
  const auto stream =
      hog_->OpenStream(Must(hog_->CreateSession({}, v1::SESSION_MODE_REPLAY, "a")).id());
  Must(stream->SendAndWait(Batch(0, 20'000)));
  Must(stream->Finish());
  EXPECT_TRUE(Eventually([&] {
    const absl::StatusOr<v1::Session> more = hog_->CreateSession({});
    return more.ok() ? !hog_->DeleteSession(more->id()).ok()
                     : more.status().message().find("--owner-gb") != std::string::npos;
  }));
  for (const fs::path& path :
       {state / "sessions", state / "recordings", state / "sessions/hog/a/00000001.mcap"})
    EXPECT_EQ(fs::status(path).permissions() & ~fs::perms::owner_all, fs::perms::none) << path;
}

TEST(Socket, OneInUseIsNotTakenOverAndOneThatWasLeftIs) {
  const fs::path path = Scratch("socket");
  RunningServer first({"--socket", path});
  EXPECT_THAT(Process("surefoot-server", {"--listen", "unix:" + path.string()}).Wait().err,
              HasSubstr("the socket is in use"));
  Must(Client("unix:" + path.string()).ListSessions());
  first.Kill();
  first.Start();
  Must(Client("unix:" + path.string()).ListSessions());
}

TEST(Patience, AFrozenServerIsGivenUpOn) {
  const RunningServer server;
  const Client client(server.address, {.patience = std::chrono::seconds(3)});
  const auto stream = client.OpenStream(Must(client.CreateSession({})).id());
  Must(stream->Flush());
  server.process->Signal(SIGSTOP);
  // Keepalive would take 40 s, and would call it unreachable.
  EXPECT_THAT(stream->Finish().status().ToString(), HasSubstr("has stopped answering"));
}

}  // namespace
}  // namespace surefoot::testing
