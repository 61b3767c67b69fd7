// Sessions, their recorders and the ICP pool under many threads, without gRPC. ThreadSanitizer
// cannot see the locks inside Debian's gRPC, so this is what ./dev races runs.
#include "server/session/session.h"

#include <gtest/gtest.h>

#include <atomic>
#include <condition_variable>
#include <future>

#include "server/session/registry.h"
#include "tests/support/scenario.h"

namespace surefoot::testing {
namespace {

class WaitingStream final : public Session::Stream {
 public:
  void Wake() override {
    const std::lock_guard lock(mutex_);
    woken_ = true;
    changed_.notify_one();
  }

  void Wait() {
    std::unique_lock lock(mutex_);
    changed_.wait(lock, [this] { return std::exchange(woken_, false); });
  }

 private:
  std::mutex mutex_;
  std::condition_variable changed_;
  bool woken_ = false;
};

struct CountingWatcher final : Session::Watcher {
  void See(std::span<const Estimate> estimates) override { seen += estimates.size(); }
  void End(const absl::Status& /*status*/) override {}
  std::atomic<size_t> seen = 0;
};

// Feeds a log to a new session in batches, as the stream handler would. Returns the estimates.
std::string Feed(Registry& registry, const fs::path& path, v1::SessionMode mode, int batch) {
  const Log log = Must(OpenLog({.path = path}));
  v1::CreateSessionRequest create;
  create.set_mode(mode);
  *create.mutable_config() = log.config;
  const auto session = Must(registry.Create("owner", create));
  const auto stream = std::make_shared<WaitingStream>();
  const auto watcher = std::make_shared<CountingWatcher>();
  session->Attach(stream, {});
  Must(session->Watch(watcher));

  std::string estimates;
  v1::StreamResponse response;
  for (Session::Next next; !(next = session->Poll(*stream, &response)).finish;) {
    if (next.write) {
      for (const v1::Estimate& estimate : response.estimates())
        estimates += estimate.SerializeAsString();
      session->Resume();
    } else if (next.read) {
      v1::StreamRequest request;
      for (v1::Measurement measurement; request.measurements_size() < batch && !request.finish();) {
        request.set_finish(!Must(log.measurements->Next(measurement)));
        if (!request.finish()) *request.add_measurements() = measurement;
      }
      session->Submit(*stream, request);
    } else {
      stream->Wait();
    }
  }
  EXPECT_EQ(watcher->seen, 1000);
  return estimates;
}

TEST(Session, ReplaysAgreeWhileOtherSessionsShareThePool) {
  const fs::path log = Simulated({.world = WorldKind::kOutdoor, .seconds = 2, .stand_seconds = 0});
  Services services(4);
  Registry registry({}, Must(Store::Open(Scratch("state"), {1, 1})), services);
  services.housekeeper.Start(std::chrono::milliseconds(20), [&] { registry.Tend(); });
  std::vector<std::future<std::string>> runs;
  for (const int batch : {1, 777, 50, 200}) {
    const v1::SessionMode mode = runs.size() < 2 ? v1::SESSION_MODE_REPLAY : v1::SESSION_MODE_LIVE;
    runs.push_back(std::async(std::launch::async, Feed, std::ref(registry), log, mode, batch));
  }
  for (const auto& run : runs) {
    while (run.wait_for(std::chrono::milliseconds(2)) != std::future_status::ready) {
      registry.List("owner");
    }
  }
  EXPECT_TRUE(runs[0].get() == runs[1].get());
  EXPECT_FALSE(runs[2].get().empty());
  EXPECT_FALSE(runs[3].get().empty());
  services.housekeeper.Stop();
  registry.Close();
  services.icp.Stop();
}

}  // namespace
}  // namespace surefoot::testing
