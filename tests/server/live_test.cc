// What a control loop relies on: fresh estimates, true health, and a stream that goes on.
#include <gmock/gmock.h>

#include <future>

#include "client/library/client.h"
#include "client/library/measurements.h"
#include "server/server.h"
#include "tests/support/service.h"

namespace surefoot::testing {
namespace {

using ::testing::HasSubstr;
using namespace std::chrono_literals;

class Live : public ::testing::Test {
 protected:
  void Restart(server::ServerOptions options = {}) {
    server_.reset();
    options.listen = address_;
    server_ = Must(server::Server::Start(options));
  }
  std::unique_ptr<Stream> Open(StreamOptions options = {},
                               const v1::SessionConfig& config = {}) const {
    return client_.OpenStream(Must(client_.CreateSession(config, v1::SESSION_MODE_LIVE, "a")).id(),
                              std::move(options));
  }
  static void Feed(Stream& stream, int first, int count) {
    Must(stream.SendAndWait(Batch(first, count)));
    Must(stream.Flush());
  }
  v1::Session Described() const { return Must(client_.GetSession("a")); }

  std::unique_ptr<server::Server> server_ = Must(server::Server::Start({"127.0.0.1:0"}));
  const std::string address_ = server_->address();
  const Client client_{address_};
};

TEST_F(Live, AFlushDeliversEverythingAndTheSessionGoesOn) {
  Restart({.state_dir = Scratch("state")});
  Received received;
  const auto stream = Open(received.Options());
  EXPECT_FALSE(stream->Age());
  for (int round = 1; round <= 3; ++round) {
    Feed(*stream, 100 * (round - 1), 100);
    EXPECT_EQ(received.stamps().size(), 100 * round);
    EXPECT_EQ(received.acknowledged(), 100 * round);
  }
  std::this_thread::sleep_for(50ms);
  EXPECT_GE(*stream->Age(), 50ms);
  EXPECT_FALSE(Described().finished());
}

TEST_F(Live, AnOutputRateThinsAndHoldsNoSampleBackForGood) {
  v1::SessionConfig config;
  config.mutable_output()->set_rate(10);
  Received received;
  const auto stream = Open(received.Options(), config);
  Must(stream->Flush());
  for (int i = 0; i < 350; ++i) stream->Send(Imu(i));
  ASSERT_TRUE(Eventually([&] { return Described().summary().imu().used() == 350; }));
  Must(stream->Flush());
  EXPECT_THAT(received.stamps(), ::testing::ElementsAre(0, 100'000'000, 200'000'000, 300'000'000));
}

TEST_F(Live, AStalledCallbackHoldsUpNoInputAndThenGetsTheNewest) {
  for (const bool newest_only : {false, true}) {
    v1::SessionConfig config;
    config.mutable_output()->set_newest_only(newest_only);
    std::promise<void> release;
    std::atomic<int> seen = 0;
    std::atomic<bool> stalled = false;
    const auto stream =
        Open({.on_response =
                  [&, held = release.get_future().share()](const v1::StreamResponse& response) {
                    stalled = true;
                    held.wait();
                    seen += response.estimates_size();
                  }},
             config);
    ASSERT_TRUE(Eventually([&] { return stalled.load(); }));
    std::this_thread::sleep_for(5ms);
    for (int i = 0; i < 10'000; ++i) ASSERT_TRUE(stream->Send(Imu(i)));
    EXPECT_TRUE(Eventually([&] {
      return stream->Latest() != nullptr && stream->Latest()->stamp_ns() == Imu(9999).stamp_ns();
    }));
    release.set_value();
    Must(stream->Finish());
    EXPECT_EQ(seen, newest_only ? 1 : 2000);
    Must(client_.DeleteSession("a"));
  }
}

TEST_F(Live, ASilentRobotIsShownAsSilent) {
  const auto stream = Open();
  Feed(*stream, 0, 2000);
  EXPECT_EQ(Described().latest().health().imu().state(), v1::SensorHealth::OK);
  Must(client_.Watch("a", 1, [](const v1::Estimate& estimate) {
    return estimate.health().imu().state() != v1::SensorHealth::SILENT;
  }));
  const v1::Session session = Described();
  EXPECT_GT(session.age(), 1);
  EXPECT_EQ(session.latest().health().imu().rate(), 0);
  EXPECT_FALSE(session.latest().trusted());
}

TEST_F(Live, AStalledWatcherGetsNoMoreThanItsBacklogOfOldEstimates) {
  const auto stream = Open();
  Feed(*stream, 0, 1);
  int seen = 0;
  Must(client_.Watch("a", 0, [&](const v1::Estimate& estimate) {
    for (int i = 1; seen == 0 && i < 3000; i += 100) Feed(*stream, i, 100);
    if (seen++ == 0) std::this_thread::sleep_for(700ms);
    return estimate.stamp_ns() < Imu(3000).stamp_ns();
  }));
  EXPECT_LE(seen, 1 + 256);
}

TEST_F(Live, AMalformedScanAndAnIdleSpellEndNothing) {
  Restart({.idle_timeout_s = 0.2, .state_dir = Scratch("state")});
  Received received;
  const auto stream = Open(received.Options());
  v1::StreamRequest batch = Batch(0, 5);
  batch.add_measurements()->mutable_scan()->set_points("12345");
  Must(stream->SendAndWait(batch));
  std::this_thread::sleep_for(800ms);
  Feed(*stream, 5, 5);
  EXPECT_THAT(received.warnings(), HasSubstr("scan.points: 5 bytes"));
  const v1::Summary summary = Must(stream->Finish());
  EXPECT_EQ(summary.imu().used(), 10);
  EXPECT_EQ(summary.lidar().rejected(), 1);
}

TEST_F(Live, AFullBufferDropsScansFirst) {
  const fs::path state = Scratch("state");
  Restart({.state_dir = state});
  const auto stream = Open({.buffer_bytes = 500'000});
  Feed(*stream, 0, 1);
  server_.reset();
  ASSERT_TRUE(Eventually([&] { return !stream->connected(); }));
  for (int i = 1; i < 8000; ++i) {
    if (i % 100 == 0)
      stream->Send(ScanMeasurement(Imu(i).stamp_ns(), std::vector<float>(20'000), true));
    ASSERT_TRUE(stream->Send(Imu(i))) << i;
  }
  EXPECT_GT(stream->dropped(), 70);
  Restart({.state_dir = state});
  EXPECT_EQ(Must(stream->Finish()).imu().used(), 8000);
}

TEST_F(Live, AServerWithoutAStateDirectoryMayRestart) {
  Received received;
  const auto stream = Open(received.Options());
  Feed(*stream, 0, 100);
  Must(client_.SetPose("a", PoseAt({5, 6, 7}, 1)));
  Feed(*stream, 100, 100);
  Restart();
  Feed(*stream, 200, 100);
  EXPECT_EQ(received.stamps().size(), 300);
  EXPECT_THAT(received.warnings(), HasSubstr("the server has restarted"));
  EXPECT_NEAR(stream->Latest()->world().position().y(), 6, 1e-3);
  EXPECT_NEAR(stream->Latest()->odom().position().y(), 0, 1e-3);

  // One that was deleted stays so.
  Must(client_.DeleteSession("a"));
  EXPECT_TRUE(absl::IsNotFound(stream->Finish().status()));
}

TEST_F(Live, AWriterThatWasCutOffCannotDisplaceItsReplacement) {
  const fs::path state = Scratch("state");
  Restart({.state_dir = state});
  Must(client_.CreateSession({}, v1::SESSION_MODE_LIVE, "a"));
  v1::StreamRequest hello = Batch(0, 10, "a");
  hello.mutable_received();
  v1::StreamResponse last;
  ASSERT_TRUE(
      last.ParseFromString(RawCall(address_, "Stream", {hello.SerializeAsString()}).second));
  v1::StreamRequest comeback = Batch(10, 50, "a");
  *comeback.mutable_received() = last.progress().cursor();

  const auto replacement = client_.OpenStream("a");
  for (int round = 0; round < 2; ++round) {
    Feed(*replacement, 100 + 10 * round, 10);
    Restart({.state_dir = state});
    EXPECT_THAT(RawCall(address_, "Stream", {comeback.SerializeAsString()}).first.ToString(),
                HasSubstr("ABORTED: a newer stream has taken over"));
  }
  EXPECT_EQ(Must(replacement->Finish()).imu().used(), 30);
}

TEST_F(Live, APoseThatWasSetOutlastsARestart) {
  const fs::path state = Scratch("state");
  Restart({.state_dir = state});
  Feed(*Open(), 0, 100);
  Must(client_.ResetSession("a"));
  Must(client_.SetPose("a", PoseAt({1, 2, 3}, 0)));
  EXPECT_TRUE(absl::IsInvalidArgument(client_.SetPose("a", PoseAt({NAN, 0, 0}, 0))));
  Restart({.state_dir = state});
  const auto stream = client_.OpenStream("a");
  Feed(*stream, 100, 10);
  EXPECT_NEAR(stream->Latest()->base().world().position().z(), 3, 1e-3);
  EXPECT_EQ(stream->Latest()->health().resets(), 1);
}

}  // namespace
}  // namespace surefoot::testing
