// The work that a session hands to the pools: scans, maps and checkpoints.
#include "server/session/session.h"

namespace surefoot::session {
namespace {

// A live scan that has waited this long for a thread is worth less than the ones behind it.
constexpr std::chrono::milliseconds kLongestWait(300);
constexpr std::chrono::milliseconds kUnhurried(3);

// A recovery repeats this much work at most, unless checkpoints are so large that they would then
// take over a tenth of the time.
constexpr std::chrono::milliseconds kWorkPerCheckpoint(250);
constexpr int kWorkPerCheckpointCost = 10;

}  // namespace

void Session::StartJobs() {
  while (!job_out_ && !saving_) {
    std::optional<ScanJob> job = estimation_->pipeline().TakeJob();
    if (!job) return;
    job_out_ = !job->of_map();
    job->with_points = audience_.viewed();
    Start(*std::move(job));
  }
}

void Session::Start(ScanJob job) {
  const bool urgent = live_ && !job.of_map();
  (urgent  ? services_.icp
   : live_ ? services_.maps
           : services_.background)
      .Submit(key_.owner, [this, self = shared_from_this(), urgent,
                           job = std::move(job)](std::chrono::nanoseconds waited) {
        std::optional<server::Courtesy> courtesy;
        // With scans queuing, the cores are better spent on them.
        if (live_ && waited < kUnhurried) courtesy.emplace();
        ScanResult result = urgent && waited > kLongestWait ? ScanResult{.dropped = true}
                                                            : job.Run(server::ThreadTime);
        courtesy.reset();
        if (!job.of_map()) {
          services_.metrics.icp_wait_seconds.Observe(Seconds(waited));
          if (!result.dropped) services_.metrics.icp_seconds.Observe(Seconds(result.work));
        }
        Run(true, [this, result = std::move(result)]() mutable {
          work_ += result.work;
          results_.push_back(std::move(result));
          // Fused now, it could hold up the next sample. Just after that one there is a whole
          // period.
          if (!Streaming()) Advance();
        });
      });
}

void Session::CheckpointIfDue() {
  if (recorder_ == nullptr || job_out_ || saving_) return;
  const storage::Recorder::State disk = recorder_->state();
  const bool worked =
      work_ > kWorkPerCheckpoint && work_ > kWorkPerCheckpointCost * checkpoint_cost_;
  if (!disk.needs_checkpoint && !(worked && disk.failure.ok())) return;
  work_ = {};
  if (!live_) {
    const std::chrono::nanoseconds start = server::ThreadTime();
    recorder_->Add(estimation_->Save());
    checkpoint_cost_ = server::ThreadTime() - start;
    return;
  }
  // A robot waits only for a copy of its state.
  saving_ = true;
  const auto save =
      std::make_shared<std::packaged_task<v1::Checkpoint()>>(estimation_->SaveLater());
  recorder_->Add(estimation_->applied(), estimation_->finished(), save->get_future());
  services_.icp.Submit(key_.owner,
                       [this, self = shared_from_this(), save](std::chrono::nanoseconds) {
                         const std::chrono::nanoseconds start = server::ThreadTime();
                         {
                           const server::Courtesy courtesy;
                           (*save)();
                         }
                         Run(true, [this, cost = server::ThreadTime() - start] {
                           checkpoint_cost_ = cost;
                           saving_ = false;
                           if (!Streaming()) Advance();
                         });
                       });
}

}  // namespace surefoot::session
