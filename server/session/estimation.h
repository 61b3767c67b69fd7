#pragma once

#include <memory>
#include <optional>

#include "core/evaluation/running_score.h"
#include "core/pipeline/pipeline.h"
#include "server/convert/measurements.h"
#include "server/metrics.h"
#include "server/scheduling.h"
#include "server/session/outbox.h"

namespace surefoot::session {

// All of a session that follows from its input, and so all that a checkpoint holds. Truth is turned
// aside here, before the pipeline. Not thread safe.
class Estimation {
 public:
  // `map` is the one that the configuration names.
  static absl::StatusOr<std::unique_ptr<Estimation>> Create(const v1::CreateSessionRequest& request,
                                                            const SharedMap& map = nullptr);

  // A new estimate, for a recording that may begin part-way through its session.
  static absl::StatusOr<std::unique_ptr<Estimation>> Begin(const v1::RecordingStart& start,
                                                           const SharedMap& map);
  static absl::StatusOr<std::unique_ptr<Estimation>> Restore(const v1::Checkpoint& checkpoint,
                                                             const SharedMap& map);

  // A malformed measurement changes nothing.
  absl::Status Apply(uint64_t sequence, const v1::Measurement& measurement);
  void Finish();

  // Moves the pipeline's output on to the score and the outbox.
  void Collect();

  // As for a recording that began now.
  v1::RecordingStart Start() const;

  // Not while a scan is being registered.
  v1::Checkpoint Save() const;

  // The same in two halves, as Pipeline::SaveLater is.
  std::function<v1::Checkpoint()> SaveLater() const;

  // All but the latest estimate.
  void Describe(v1::Session& description) const;
  void Summarize(v1::Summary& summary) const;
  server::SessionCounts counts() const;

  bool live() const { return request_.mode() == v1::SESSION_MODE_LIVE; }
  // The unread estimates that are kept; zero if all are.
  size_t backlog() const {
    return !live() ? 0 : request_.config().output().newest_only() ? 1 : Outbox::kLiveCapacity;
  }
  Stamp output_period() const;
  size_t HeldBytes() const { return pipeline_->HeldBytes() + outbox_.bytes(); }
  bool finished() const { return finished_; }
  uint64_t applied() const { return applied_; }
  Pipeline& pipeline() { return *pipeline_; }
  Outbox& outbox() { return outbox_; }
  const evaluation::RunningScore& score() const { return score_; }
  const std::optional<Estimate>& latest() const { return latest_; }

 private:
  static absl::StatusOr<std::unique_ptr<Estimation>> Make(const v1::RecordingStart& start,
                                                          const SharedMap& map,
                                                          const std::string* saved);
  Estimation(const v1::RecordingStart& start, std::unique_ptr<Pipeline> pipeline);

  std::function<v1::Checkpoint()> SaveAround(std::function<std::string()> pipeline) const;

  const v1::CreateSessionRequest request_;
  const std::unique_ptr<Pipeline> pipeline_;
  convert::MeasurementDecoder decoder_;
  uint64_t applied_;
  std::string map_name_;  // Of the last SetMap.
  bool finished_ = false;
  evaluation::RunningScore score_;
  std::optional<Estimate> latest_;
  server::ValidityCounts validity_;
  Outbox outbox_;
};

}  // namespace surefoot::session
