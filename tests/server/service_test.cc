// A real server on loopback, through the client library and through bare gRPC.
#include <gmock/gmock.h>
#include <grpcpp/create_channel.h>

#include <future>
#include <thread>

#include "client/library/client.h"
#include "client/library/measurements.h"
#include "proto/limits.h"
#include "server/convert/config.h"
#include "server/server.h"
#include "surefoot/v1/service.grpc.pb.h"
#include "tests/support/service.h"

namespace surefoot::testing {
namespace {

using ::testing::HasSubstr;

class Service : public ::testing::Test {
 protected:
  void Create(const std::string& id, v1::SessionMode mode = v1::SESSION_MODE_REPLAY) const {
    Must(client_.CreateSession({}, mode, id));
  }
  uint64_t Used(const std::string& id) const {
    return Must(client_.GetSession(id)).summary().imu().used();
  }

  // Runs a whole session, and returns how many estimates came back.
  int RoundTrip(const std::string& id, int count) const {
    Create(id);
    int estimates = 0;
    const auto stream = client_.OpenStream(
        id, {.on_response = [&](const v1::StreamResponse& r) { estimates += r.estimates_size(); }});
    Must(stream->SendAndWait(Batch(0, count)));
    Must(stream->Finish());
    return estimates;
  }

  std::unique_ptr<server::Server> server_ = Must(server::Server::Start({"127.0.0.1:0", 2, 8}));
  Client client_{server_->address()};
  std::shared_ptr<grpc::Channel> channel_ =
      grpc::CreateChannel(server_->address(), grpc::InsecureChannelCredentials());
  v1::Surefoot::Stub stub_{channel_};
};

TEST(Config, TheSchemasDefaultsAreTheCores) {
  EXPECT_TRUE(Must(convert::FromProto(v1::SessionConfig())) == Config());
}

TEST_F(Service, CreatesListsAndDeletesSessions) {
  Create("a");
  EXPECT_TRUE(
      absl::IsAlreadyExists(client_.CreateSession({}, v1::SESSION_MODE_LIVE, "a").status()));
  EXPECT_TRUE(absl::IsInvalidArgument(
      client_.CreateSession({}, v1::SESSION_MODE_LIVE, "a\n\033b").status()));
  v1::SessionConfig bad;
  bad.mutable_estimator()->set_window(101);
  EXPECT_THAT(client_.CreateSession(bad).status().ToString(),
              HasSubstr("estimator.window: 101 is out of range"));
  for (int i = 1; i < 8; ++i) Must(client_.CreateSession({}));
  EXPECT_TRUE(absl::IsResourceExhausted(client_.CreateSession({}).status()));
  EXPECT_EQ(Must(client_.ListSessions()).size(), 8);

  const auto stream = client_.OpenStream("a");
  ASSERT_TRUE(Eventually([&] { return Must(client_.GetSession("a")).streaming(); }));
  Must(client_.DeleteSession("a"));
  EXPECT_TRUE(absl::IsNotFound(stream->Finish().status()));
  EXPECT_TRUE(absl::IsNotFound(client_.GetSession("a").status()));
  EXPECT_TRUE(absl::IsNotFound(client_.OpenStream("a")->Finish().status()));
}

TEST_F(Service, RunsManySessionsAtOnce) {
  std::vector<std::future<int>> runs(8);
  for (int i = 0; i < 8; ++i)
    runs[i] = std::async(std::launch::async,
                         [this, i] { return RoundTrip(std::to_string(i), 3000 + i); });
  for (int i = 0; i < 8; ++i) EXPECT_EQ(runs[i].get(), 3000 + i);
}

TEST_F(Service, AClientThatStopsReadingOrVanishesHarmsNoOther) {
  constexpr int kCount = 100'000;
  Create("replay");
  Create("live", v1::SESSION_MODE_LIVE);
  std::array<grpc::ClientContext, 2> contexts;
  const auto replay = stub_.Stream(&contexts[0]);
  const auto live = stub_.Stream(&contexts[1]);
  ASSERT_TRUE(replay->Write(Batch(0, kCount, "replay")) && live->Write(Batch(0, kCount, "live")));
  ASSERT_TRUE(Eventually([&] { return Used("live") == kCount; }));
  EXPECT_GT(Must(client_.GetSession("live")).summary().estimates_dropped(), 0);
  EXPECT_LT(Used("replay"), kCount);
  EXPECT_EQ(RoundTrip("other", 1000), 1000);

  for (grpc::ClientContext& context : contexts) context.TryCancel();
  EXPECT_EQ(replay->Finish().error_code(), grpc::CANCELLED);
  EXPECT_EQ(live->Finish().error_code(), grpc::CANCELLED);
  // What it had accepted is still there for the next stream.
  EXPECT_EQ(Must(client_.OpenStream("replay")->Finish()).imu().used(), kCount);
}

TEST_F(Service, ANewerStreamTakesOver) {
  Create("a");
  const auto older = client_.OpenStream("a");
  Must(older->SendAndWait(Batch(0, 10)));
  ASSERT_TRUE(Eventually([&] { return Used("a") == 10; }));
  const auto newer = client_.OpenStream("a");
  ASSERT_TRUE(Eventually([&] { return absl::IsAborted(older->status()); }));
  Must(newer->SendAndWait(Batch(10, 10)));
  EXPECT_EQ(Must(newer->Finish()).imu().used(), 20);
}

TEST_F(Service, AMalformedMessageEndsTheStreamAfterWhatCameBeforeIt) {
  Create("a");
  v1::StreamRequest batch = Batch(0, 5);
  batch.add_measurements()->mutable_scan()->set_points("12345");
  const auto stream = client_.OpenStream("a");
  Must(stream->SendAndWait(batch));
  EXPECT_THAT(stream->Finish().status().ToString(), HasSubstr("scan.points: 5 bytes"));
  EXPECT_EQ(stream->Latest()->stamp_ns(), 4'000'000);
}

TEST_F(Service, TakesAScanLargerThanGrpcsDefault) {
  Create("a");
  const auto stream = client_.OpenStream("a");
  ASSERT_TRUE(stream->Send(ScanMeasurement(0, std::vector<float>(size_t{5} * 128 * 2048), true)));
  EXPECT_EQ(Must(stream->Finish()).lidar().rejected(), 1);
}

TEST_F(Service, WatchersFollowUntilTheSessionFinishes) {
  Create("a");
  const auto stream = client_.OpenStream("a");
  ASSERT_TRUE(stream->Send(Imu(0)));
  std::vector<int64_t> seen;
  Must(client_.Watch("a", 10, [&](const v1::Estimate& estimate) {
    if (seen.empty()) {
      Must(stream->SendAndWait(Batch(1, 350)));
      Must(stream->Finish());
    }
    seen.push_back(estimate.stamp_ns() / 1'000'000);
    return true;
  }));
  EXPECT_THAT(seen, ::testing::ElementsAre(0, 100, 200, 300));
  EXPECT_TRUE(absl::IsNotFound(client_.Watch("b", 0, {})));
}

TEST_F(Service, SendDropsRatherThanWaits) {
  Create("a");
  // While its reader is held up, a replay session pushes back until the buffer fills.
  std::promise<void> release;
  const auto stream = client_.OpenStream(
      "a",
      {100'000, [held = release.get_future().share()](const v1::StreamResponse&) { held.wait(); }});
  int sent = 0;
  while (sent < 10'000'000 && stream->Send(Imu(sent))) ++sent;
  EXPECT_EQ(stream->dropped(), 1);
  release.set_value();
  EXPECT_EQ(Must(stream->Finish()).imu().used(), sent);
}

TEST_F(Service, AppliesEachNumberOnceAndRefusesAGapInAReplay) {
  Create("a");
  const auto send = [&](std::vector<std::array<int, 2>> ranges) {
    std::vector<std::string> requests;
    for (const auto& [first, count] : ranges) {
      v1::StreamRequest batch = Batch(first, count, "a");
      batch.set_sequence(first);
      requests.push_back(batch.SerializeAsString());
    }
    return RawCall(server_->address(), "Stream", requests).first;
  };
  Must(send({{1, 10}, {1, 10}, {6, 10}}));
  Must(send({{3, 2}, {16, 5}}));
  EXPECT_THAT(send({{25, 5}}).ToString(),
              HasSubstr("DATA_LOSS: 4 measurements after number 20 never came"));
  const v1::SensorCounts imu = Must(client_.GetSession("a")).summary().imu();
  EXPECT_EQ(imu.used(), 20);
  EXPECT_EQ(imu.rejected(), 0);
}

TEST_F(Service, ScoresCanBeAskedForAtAnyTime) {
  Create("a");
  EXPECT_THAT(client_.GetScores("a").status().ToString(), HasSubstr("nothing to score"));
  const auto stream = client_.OpenStream("a");
  v1::ScoreOptions options;
  options.set_alignment(v1::ScoreOptions::NONE);
  for (int second = 0; second < 2; ++second) {
    for (int i = 1000 * second; i < 1000 * (second + 1); ++i) {
      if (i % 10 == 0) stream->Send(TruthMeasurement(Imu(i).stamp_ns(), {3, 4, 0}));
      stream->Send(Imu(i));
    }
    ASSERT_TRUE(Eventually([&] { return Used("a") == 1000U * (second + 1); }));
    const v1::Scores scores = Must(client_.GetScores("a", options));
    EXPECT_EQ(scores.pairs(), 100 * (second + 1));
    EXPECT_NEAR(scores.ate().rmse(), 5, 1e-6);
  }
}

TEST_F(Service, RefusesQuicklyPastEachLimit) {
  Create("a");
  const auto refusal = [&](const char* method, const std::string& request) {
    return RawCall(server_->address(), method, {request}).first.code();
  };
  using enum absl::StatusCode;
  v1::StreamRequest scan = Batch(0, 0, "a");
  std::string& points = *scan.add_measurements()->mutable_scan()->mutable_points();
  points.resize(size_t{12} * proto::kMaxScanPoints);
  EXPECT_EQ(refusal("Stream", scan.SerializeAsString()), kOk);
  points.resize(points.size() + 12);
  EXPECT_EQ(refusal("Stream", scan.SerializeAsString()), kInvalidArgument);
  points.resize(proto::kMaxMessageBytes);
  EXPECT_EQ(refusal("Stream", scan.SerializeAsString()), kResourceExhausted);

  std::string empty_measurements;
  while (empty_measurements.size() <= proto::kMaxStructuredBytes)
    empty_measurements.append("\x12\0", 2);
  for (const char* method : {"Stream", "CreateSession", "ScoreTrajectories"})
    EXPECT_EQ(refusal(method, empty_measurements), kResourceExhausted);

  std::vector<grpc::ClientContext> contexts(65);
  std::vector<std::unique_ptr<grpc::ClientReader<v1::Estimate>>> watchers;
  Must(RawCall(server_->address(), "Stream", {Batch(0, 1, "a").SerializeAsString()}).first);
  v1::WatchRequest watch;
  watch.set_session_id("a");
  for (grpc::ClientContext& context : contexts) {
    v1::Estimate estimate;
    EXPECT_EQ(watchers.emplace_back(stub_.Watch(&context, watch))->Read(&estimate),
              &context != &contexts.back());
  }
  EXPECT_EQ(watchers.back()->Finish().error_code(), grpc::RESOURCE_EXHAUSTED);
  for (grpc::ClientContext& context : contexts) context.TryCancel();
}

TEST(Limits, ASilentSessionIsStopped) {
  const auto server = Must(server::Server::Start({.listen = "127.0.0.1:0", .idle_timeout_s = 2}));
  const Client client(server->address());
  const auto stream = client.OpenStream(Must(client.CreateSession({})).id());
  ASSERT_TRUE(Eventually([&] { return !stream->status().ok(); }));
  EXPECT_THAT(stream->status().ToString(),
              HasSubstr("DEADLINE_EXCEEDED: the session had no input"));
  EXPECT_TRUE(Must(client.ListSessions()).empty());
}

TEST(Metrics, CountWhatTheSessionsDid) {
  const auto server =
      Must(server::Server::Start({.listen = "127.0.0.1:0", .metrics = "127.0.0.1:0"}));
  const Client client(server->address());
  const auto stream =
      client.OpenStream(Must(client.CreateSession({}, v1::SESSION_MODE_LIVE, "secret")).id());
  Must(stream->SendAndWait(Batch(0, 100)));
  Must(stream->SendAndWait(Batch(99, 1)));
  Must(stream->Finish());
  Must(client.DeleteSession("secret"));
  const std::string metrics = HttpGet(server->metrics_address(), "/metrics");
  for (const char* line : {"surefoot_measurements_total{outcome=\"used\",sensor=\"imu\"} 100\n",
                           "surefoot_measurements_total{outcome=\"rejected\",sensor=\"imu\"} 1\n",
                           "surefoot_calls_total{code=\"OK\",method=\"CreateSession\"} 1\n",
                           "surefoot_events_total{code=\"estimate.unaided\"} 1\n",
                           "surefoot_events_total{code=\"imu.bad_sample\"} 1\n",
                           "surefoot_estimates_not_valid_total{part=\"odom\"} 100\n",
                           "surefoot_estimates_total 100\n", "surefoot_sessions 0\n"}) {
    EXPECT_THAT(metrics, HasSubstr(line));
  }
  EXPECT_THAT(metrics, ::testing::Not(HasSubstr("secret")));

  const std::string alerts = ReadFile(SUREFOOT_SOURCE_DIR "/deploy/alerts.yaml");
  for (size_t at = 0; (at = alerts.find("surefoot_", at)) != std::string::npos; ++at)
    EXPECT_THAT(metrics, HasSubstr(alerts.substr(at, alerts.find_first_of(" {[\n", at) - at)));
}

TEST_F(Service, AnswersHealthAndReflection) {
  const auto call = [&](const std::string& method, const std::string& request) {
    return RawCall(server_->address(), method, {request}).second;
  };
  EXPECT_EQ(call("/grpc.health.v1.Health/Check", ""), "\x08\x01");  // SERVING
  EXPECT_THAT(call("/grpc.reflection.v1alpha.ServerReflection/ServerReflectionInfo", "\x3a\x01*"),
              HasSubstr("surefoot.v1.Surefoot"));
  EXPECT_THAT(call("/grpc.reflection.v1alpha.ServerReflection/ServerReflectionInfo",
                   "\x22\x15grpc.health.v1.Health"),
              HasSubstr("HealthCheckResponse"));
  server_->Drain();
  EXPECT_EQ(call("/grpc.health.v1.Health/Check", ""), "\x08\x02");  // NOT_SERVING
}

TEST_F(Service, ABusyPortIsRefused) {
  EXPECT_THAT(server::Server::Start({server_->address()}).status().ToString(), HasSubstr("in use"));
}

}  // namespace
}  // namespace surefoot::testing
