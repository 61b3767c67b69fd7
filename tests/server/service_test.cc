// A real server on loopback, through the client library and through bare gRPC.
#include <gmock/gmock.h>
#include <grpcpp/create_channel.h>
#include <grpcpp/generic/generic_stub.h>

#include <future>
#include <thread>

#include "client/library/client.h"
#include "client/library/measurements.h"
#include "server/convert/config.h"
#include "server/server.h"
#include "surefoot/v1/service.grpc.pb.h"
#include "tests/support/files.h"

namespace surefoot::testing {
namespace {

using ::testing::HasSubstr;

v1::Measurement Imu(int64_t index) {
  return ImuMeasurement(index * 1'000'000, {0, 0, 0}, {0, 0, 9.80665});
}

v1::StreamRequest Batch(int first, int count, const std::string& id = "") {
  v1::StreamRequest batch;
  batch.set_session_id(id);
  for (int i = first; i < first + count; ++i) *batch.add_measurements() = Imu(i);
  return batch;
}

template <typename Condition>
bool Eventually(Condition condition) {
  for (int i = 0; i < 6000 && !condition(); ++i)
    std::this_thread::sleep_for(std::chrono::milliseconds(10));
  return condition();
}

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

  std::unique_ptr<Server> server_ = Must(Server::Start({"127.0.0.1:0", 2, 8}));
  Client client_{server_->address()};
  std::shared_ptr<grpc::Channel> channel_ =
      grpc::CreateChannel(server_->address(), grpc::InsecureChannelCredentials());
  v1::Surefoot::Stub stub_{channel_};
};

TEST(Config, TheSchemasDefaultsAreTheCores) {
  EXPECT_TRUE(Must(FromProto(v1::SessionConfig())) == Config());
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

TEST_F(Service, AnswersHealthAndReflection) {
  const auto call = [&](const std::string& method, const std::string& request) {
    grpc::ClientContext context;
    const grpc::Slice slice(request);
    const grpc::ByteBuffer in(&slice, 1);
    grpc::ByteBuffer out;
    std::promise<void> done;
    grpc::GenericStub(channel_).UnaryCall(&context, method, {}, &in, &out,
                                          [&](const grpc::Status&) { done.set_value(); });
    done.get_future().wait();
    grpc::Slice bytes;
    return out.DumpToSingleSlice(&bytes).ok() ? std::string(bytes.begin(), bytes.end()) : "failed";
  };
  EXPECT_EQ(call("/grpc.health.v1.Health/Check", ""), "\x08\x01");  // SERVING
  EXPECT_THAT(call("/grpc.reflection.v1alpha.ServerReflection/ServerReflectionInfo", "\x3a\x01*"),
              HasSubstr("surefoot.v1.Surefoot"));
}

TEST_F(Service, ABusyPortIsRefused) {
  EXPECT_THAT(Server::Start({server_->address()}).status().ToString(), HasSubstr("in use"));
}

}  // namespace
}  // namespace surefoot::testing
